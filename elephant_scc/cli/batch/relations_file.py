"""The table of what a recording's motifs go with, as a file beside them."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.messages import one_line
from . import folder as folders

if TYPE_CHECKING:
    from ...result import MotifResult

RELATIONS = "relations.csv"


def write_relations(result: MotifResult, folder: Path, scratch: Path) -> dict[str, str]:
    """Write it into `scratch` if there is something to test, and give its part of the summary.

    Any failure is only a warning, so that the motifs are still written.
    """
    from ...followup.relate.known import known_relations
    from ...results.frames import write_csv
    from ...results.relation_tables import headline, relation_frame

    try:
        found = known_relations(result)
        if found is None:
            return {}
        folders.check_free(folder, [RELATIONS])
        write_csv(relation_frame(found), scratch / RELATIONS)
    except Exception as error:
        warnings.warn(f"{RELATIONS} was not written: {one_line(error)}", stacklevel=2)
        return {}
    return {"relations": headline(found)}
