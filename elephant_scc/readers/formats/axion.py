"""Axion's spike lists, in which notes share the lines with spikes and a block on wells follows."""

import csv
import re
from itertools import islice
from pathlib import Path

from ..layouts.text_header import encoding_of

_HEADER = re.compile(r'([,;\t|]) *"?Time *\(s\)"? *\1 *"?Electrode"? *(\1|$)', re.IGNORECASE)
_NOTE_COLUMNS = 2


def separator_of(path: Path) -> str | None:
    """The separator, if this is such a list: its third and fourth headers are known."""
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        for line in islice(iter(lambda: file.readline(10_000), ""), 20):
            if match := _HEADER.search(line.rstrip()):
                before = next(csv.reader([line[: match.start() + 1]], delimiter=match[1]))
                has_notes = len(before) == _NOTE_COLUMNS + 1 and not _names_columns(before)
                return match[1] if has_notes else None
    return None


def _names_columns(cells: list[str]) -> bool:
    return any(re.search("trial|unit|well|cluster|neuron", cell, re.IGNORECASE) for cell in cells)


def write_spikes(path: Path, separator: str, copy: Path) -> None:
    """Write the time and electrode of each line, on the same line, up to the block on wells."""
    with (
        path.open(encoding=encoding_of(path), errors="replace") as source,
        copy.open("w", encoding="utf-8", newline="") as target,
    ):
        writer = csv.writer(target, delimiter="\t")
        try:
            for row in csv.reader(source, delimiter=separator, skipinitialspace=True):
                if row and row[0].strip().lower() in ("well information", "well"):
                    break
                writer.writerow(row[_NOTE_COLUMNS : _NOTE_COLUMNS + 2])
        except csv.Error as error:
            raise ValueError(f"A quote is left open in it ({error}). Export it again.") from None
