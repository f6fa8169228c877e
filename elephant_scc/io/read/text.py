"""Bytes as text, and numbers as people and spreadsheets write them."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from ...core.identity import as_unit_id
from ...core.recording import UnitId
from .checks import check_text_size
from .options import time_unit_of

_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_HEAD = 1 << 16
_GROUP_MARKS = "'\N{RIGHT SINGLE QUOTATION MARK} \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
_UNIT = "(?:[mun\N{MICRO SIGN}]?s|sec)$"
_NUMBER = re.compile(
    r"['=\"]*[-+\N{MINUS SIGN}]?"
    r"(\d+|\d{1,3}([.,'\N{RIGHT SINGLE QUOTATION MARK}\s]\d{3})+|(?=[.,]\d))"
    r"([.,]\d+|\.)?(e[-+]?\d+)?\"?(\s*([mun\N{MICRO SIGN}]?s|sec))?",
    re.IGNORECASE,
)
_INVISIBLE = dict.fromkeys((0x200B, 0x2060, 0xFEFF))


def decode(data: bytes) -> str:
    """Among all encodings, a few letters in a table of numbers would decide: "µs" is Chinese too.
    The threshold is one that no text fails."""
    from charset_normalizer import from_bytes

    return str(from_bytes(data, cp_isolation=_ENCODINGS, threshold=10).best() or "")


def read_text(path: Path) -> str:
    check_text_size(path.stat().st_size)
    text = decode(path.read_bytes())
    if "\0" in text[:_HEAD]:
        raise ValueError("It holds binary data, not text. Check that its suffix fits its format.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def looks_like_text(path: Path) -> bool:
    with path.open("rb") as file:
        text = decode(file.read(_HEAD))
    return bool(text) and not _BINARY.search(text)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def trimmed(cells: Any) -> Any:
    """A pandas Series of text, without spaces around it or a spreadsheet's marks for text."""
    return cells.str.strip().str.replace(r'^="(.*)"$|^\'(?=[-+\d.])(.*)$', r"\1\2", regex=True)


def parse_numbers(cells: Any, strict: bool = True) -> tuple[np.ndarray, str | None]:
    """A column as floats, NaN where a cell is no number, and the unit written after them, if any.

    Unless `strict` is off, a column that could be read in two ways is refused.
    """
    import pandas as pd

    if cells.dtype.kind in "iuf":
        return cells.to_numpy(dtype=np.float64, na_value=np.nan), None
    text = trimmed(cells.astype(object).fillna("").astype(str)).str.replace("\N{MINUS SIGN}", "-")
    units = text.str.extract(rf"\d\s*({_UNIT})", expand=False)
    unit = None
    if units.nunique() == 1 and units[text != ""].notna().all():
        unit = time_unit_of(units.dropna().iloc[0])
        text = text.str.replace(rf"\s*{_UNIT}", "", regex=True)
    text = text.str.replace(rf"(?<=\d)[{_GROUP_MARKS}](?=\d{{3}}(?!\d))", "", regex=True)
    if text.str.contains(",", regex=False).any():
        text = _without_commas(text, strict)
    # to_numeric tells what is a number, but unlike float() it may be off in the last digit.
    valid = pd.to_numeric(text, errors="coerce").notna()
    return text.where(valid, "nan").to_numpy(dtype=object).astype(np.float64), unit


def _without_commas(text: Any, strict: bool) -> Any:
    """Decide for the whole column whether a comma marks decimals or thousands."""
    with_comma = text[text.str.contains(",", regex=False)]
    grouping = with_comma.str.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
    if not grouping.all():
        if with_comma.str.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*").any():
            text = text.str.replace(r"\.(?=\d{3}(?!\d))", "", regex=True)
        return text.str.replace(",", ".")
    if strict and not text.str.contains(r"\.|,.*,").any():
        value = with_comma.iloc[0]
        raise ValueError(
            f"The time {value!r} on line {with_comma.index[0]} could be "
            f"{re.sub(',', '.', value)} or {re.sub(',', '', value)}. Save the times with a "
            "decimal point and without marks for thousands."
        )
    return text.str.replace(",", "")


def plain_label(value: Any, is_text: bool = False) -> UnitId:
    """An id in which all kinds of space are alike, and typed whole numbers are numbers."""
    label = as_unit_id(value)
    if isinstance(label, int):
        return label
    label = " ".join(unicodedata.normalize("NFC", label).translate(_INVISIBLE).split())
    if is_text and re.fullmatch(r"[-+]?\d{1,18}([.,]0*)?", label):
        return int(re.split("[.,]", label)[0])
    if is_text and re.fullmatch(r"[-+]?\d([.,]\d+)?[eE][-+]\d\d", label):
        number = float(label.replace(",", "."))
        return int(number) if number.is_integer() else label
    return label
