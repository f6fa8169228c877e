"""Axion's spike lists, in which notes share the lines with spikes and a block on wells follows."""

import re
from pathlib import Path

from ..text.cells import Dialect, read_rows, split
from ..text.encoding import encoding_of, first_lines

_HEADER = re.compile(r'([,;\t|]) *"?Time *\(s\)"? *\1 *"?Electrode"? *(\1|$)', re.IGNORECASE)
_NOTE_COLUMNS = 2


def dialect_of(path: Path) -> Dialect | None:
    """How it is written, if this is such a list: its third and fourth headers are known."""
    encoding = encoding_of(path)
    for line in first_lines(path, encoding)[:20]:
        if match := _HEADER.search(line.rstrip()):
            before = split(line[: match.start() + 1], match[1])
            has_notes = len(before) == _NOTE_COLUMNS + 1 and not _names_columns(before)
            return Dialect(encoding, match[1]) if has_notes else None
    return None


def _names_columns(cells: list[str]) -> bool:
    return any(re.search("trial|unit|well|cluster|neuron", cell, re.IGNORECASE) for cell in cells)


def write_spikes(path: Path, dialect: Dialect, copy: Path) -> None:
    """Write the time and electrode of each line, on the same line, up to the block on wells."""
    with copy.open("w", encoding="utf-8") as target:
        for _, cells in read_rows(path, dialect, multiline=True):
            if cells and cells[0].lower() in ("well information", "well"):
                break
            print(*cells[_NOTE_COLUMNS : _NOTE_COLUMNS + 2], sep="\t", file=target)
