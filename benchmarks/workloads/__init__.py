"""The rows of the scoreboard. Each is a generator, a score and a target.

Every module here that has a list ``ROWS`` adds to the table. They use only the documented interface
of elephant_scc, so that they also run against an earlier commit. From the repository's root::

    from benchmarks.workloads import all_rows, describe, summarise

    row = all_rows()["halts"]
    case = row.generate(1000)
    result = scc.detect_motifs(case.data, **case.options, seed=1000)
    found = summarise(result)  # Or, for both steps: found = row.call(case, 1000)
    print(describe(found), row.score(found, case))
"""

import importlib
import pkgutil

from .detection import summarise
from .listing import describe
from .rows import Case, Row

__all__ = ["Case", "Row", "all_rows", "describe", "sections", "summarise"]


def sections():
    """The rows of each module, under the module's name. The real mazes come first."""
    names = sorted((one.name for one in pkgutil.iter_modules(__path__)), key=lambda n: n != "real")
    modules = {name: importlib.import_module(f".{name}", __name__) for name in names}
    return {name: module.ROWS for name, module in modules.items() if hasattr(module, "ROWS")}


def all_rows():
    """Every row, by name."""
    rows = {}
    for row in (row for section in sections().values() for row in section):
        if rows.setdefault(row.name, row) is not row:
            raise ValueError(f"Two rows are called {row.name!r}; rename one.")
    return rows
