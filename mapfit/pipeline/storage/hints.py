"""Messages name the flags of a command. In a sweep, they name the config's keys instead."""

import re

_SET = re.compile(r"--set (\w+)=(\S*\w)")
_FLAG = re.compile(
    r"`[^`]*`|(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w=-])"
    r"( (?:zero|unknown|keep|merge|spread|counts|gaps|times|\d[\w.]*\w|\d)\b)?"
)


def for_a_config(message: str) -> str:
    message = _SET.sub(r"`\1: \2` in its `fitter_options`", message)
    return _FLAG.sub(_as_key, message)


def _as_key(found: re.Match[str]) -> str:
    if not found[1]:  # a command in backticks
        return found[0]
    key = found[1].replace("-", "_")
    return f"`{key}:{found[2]}`" if found[2] else f"`{key}`"
