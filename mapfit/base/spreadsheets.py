"""Users' text in files that a spreadsheet may open."""

import re

_FORMULA = re.compile(r"\t|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def inert(text: str) -> str:
    """One line that a spreadsheet shows as text, where it would otherwise run a formula."""
    line = " | ".join(text.splitlines())
    return f"'{line}" if _FORMULA.match(line) and not _NEGATIVE_NUMBER.fullmatch(line) else line
