"""Parquet files and spreadsheets."""

import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....core import limits
from .. import notes
from ..checks import check_unpacked_size, choose, foreign_errors
from ..containers.stored import HEAD
from ..layouts import data_frames, spike_columns
from ..options import ReadOptions
from . import text_files

_ENGINES = {".xls": "xlrd", ".ods": "odfpy"}


def read(path: Path, options: ReadOptions) -> Any:
    if path.suffix.lower() in (".parquet", ".pqt"):
        return _read_parquet(path, options)
    return _read_spreadsheet(path, options)


def _missing(path: Path, package: str) -> OSError:
    return OSError(f"Reading {path} needs {package}. Run: pip install {package}")


def _read_parquet(path: Path, options: ReadOptions) -> Any:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise _missing(path, "pyarrow") from None

    options.allow("a Parquet file", "time_unit", "columns", "unit_axis")
    with foreign_errors("a Parquet file"):
        file = ParquetFile(path)
    with file:
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        limits.check_spikes(file.metadata.num_rows)
        limits.check_values(
            sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
        )
        check_unpacked_size(sum(group.total_byte_size for group in groups))
        roles = spike_columns.roles_by_name([*file.schema_arrow.names, ""])
        if roles and file.metadata.num_rows > HEAD and not (options.select or options.columns):
            with foreign_errors("a Parquet file"):
                head = next(file.iter_batches(HEAD, columns=[file.schema_arrow.names[roles[0]]]))
            limits.check_units(len(head[0].unique()))
        with foreign_errors("a Parquet file"):
            frame = file.read().to_pandas()
    return data_frames.from_frame(frame, options, "a Parquet file")


def _read_spreadsheet(path: Path, options: ReadOptions) -> Any:
    """A sheet has titles, notes and gaps as a text table does, so it is read as one."""
    import pandas as pd

    if zipfile.is_zipfile(path):
        with foreign_errors("a spreadsheet"), zipfile.ZipFile(path) as archive:
            n_bytes = sum(entry.file_size for entry in archive.infolist())
        check_unpacked_size(n_bytes)
    try:
        with foreign_errors("a spreadsheet"):
            book = pd.ExcelFile(path)
    except ValueError as error:
        if isinstance(error.__cause__, ImportError):
            raise _missing(path, _ENGINES.get(path.suffix.lower(), "openpyxl")) from None
        raise
    with book:
        with foreign_errors("a spreadsheet"):
            sheets = [
                n for n in book.sheet_names if len(pd.read_excel(book, n, header=None, nrows=50))
            ]
        if not sheets:
            raise ValueError("All of its sheets are empty. Check that it is the right file.")
        name = choose({str(name): name for name in sheets}, options.table, "sheet")
        with foreign_errors("a spreadsheet"):
            cells = pd.read_excel(book, name, header=None, dtype=object, keep_default_na=False)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "sheet.tsv")
        cells = cells.replace(r"[\r\n\t]+", " ", regex=True)
        cells.to_csv(copy, sep="\t", header=False, index=False)
        data = text_files.read(copy, replace(options, table=None))
    notes.add(f"The table is the sheet {name!r}.")
    return data
