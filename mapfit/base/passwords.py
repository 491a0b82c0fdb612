"""Keep the passwords in URIs out of messages and logs."""

import re

_LOGIN = re.compile(r"(?<=//)\S*@")
_PARAMETER = re.compile(r"(?i)((?:password|pwd|token)(?:=|%3D))[^&;\s]+")


def hide_passwords(text: str) -> str:
    """The text without the logins of any URIs in it."""
    return _PARAMETER.sub(r"\1…", _LOGIN.sub("", text)) if "://" in text else text
