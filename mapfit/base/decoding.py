"""Text as people and their programs save it: any byte-order mark, UTF-16, or a code page."""

import codecs
import re
from pathlib import Path

from mapfit.base.errors import InputError

MAX_DOCUMENT_BYTES = 64 << 20  # of a config or a model file

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors make of typed quotes, dashes and spaces.
_TYPOGRAPHY = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-", "\xa0": " "}
)


def encoding_of(head: bytes) -> str:
    """The encoding of text that starts with `head`."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    """Digits are alike in all code pages, so a wrong guess can only garble a name."""
    if not re.search(rb"[\x80-\xff]{3}", head):
        return "cp1252"  # accents among Latin letters, which are too few to detect anything from
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line for line in head.splitlines() if not line.isascii()][:200])
    guess = from_bytes(
        foreign, cp_isolation=["cp1251", "cp932", "gb18030", "cp949", "cp1253", "cp1250", "cp1252"]
    ).best()
    return guess.encoding if guess else "cp1252"


def read_document(path: Path) -> str:
    """A small text file, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_DOCUMENT_BYTES >> 20} MB, "
            "the limit for a config or a model"
        )
    text = re.sub(r"\r*\n|\r", "\n", data.decode(encoding_of(data), "replace")).strip(
        "\ufeff\x1a\0"
    )
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def as_typed(text: str) -> str:
    """With plain quotes, minus signs and spaces in place of typographic ones and of tabs."""
    return text.translate(_TYPOGRAPHY).expandtabs(4)
