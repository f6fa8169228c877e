"""Bytes into text."""

import codecs
import re
from pathlib import Path
from typing import TextIO

HEAD_BYTES = 1 << 17
"""How much of a file is looked at to tell how it is written."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(path: Path) -> str:
    """The encoding that the first bytes show, else UTF-8 if all of the file is valid as such."""
    with path.open("rb") as file:
        head = file.read(200)
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding
        zeros = [head[start::2].count(0) > len(head) / 4 for start in (0, 1)]
        if zeros[0] != zeros[1]:
            return "utf-16-be" if zeros[0] else "utf-16-le"
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(1 << 20), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8-sig"


def open_text(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="replace")


def read_text(path: Path) -> str:
    with open_text(path, encoding_of(path)) as file:
        return file.read()


def first_lines(path: Path, encoding: str) -> list[str]:
    """Up to 1,000 whole lines from the start."""
    with open_text(path, encoding) as file:
        text = file.read(HEAD_BYTES)
    if "\0" in text:
        raise ValueError("It holds binary data, not text. Check that its suffix fits its format.")
    lines = text.split("\n")
    return lines[: min(1000, max(1, len(lines) - (len(text) == HEAD_BYTES)))]


def looks_like_text(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    marked = any(head.startswith(mark) for mark, _ in _MARKS)
    return marked or not re.search(rb"[\x00-\x08\x0e-\x19]", head)
