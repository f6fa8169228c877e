"""The table of what a recording's motifs go with, as a file beside them."""

import warnings
from pathlib import Path

from ..core.messages import one_line
from ..findings.result_base import ResultBase
from . import folder as folders

RELATIONS = "relations.csv"


def write_relations(result: ResultBase, folder: Path, scratch: Path) -> dict[str, str]:
    """Write it into `scratch` if there is something to test, and give its part of the summary.

    Any failure is only a warning, so that the motifs are still written.
    """
    from ..analyses.follow_up.relate.known import known_relations
    from ..findings.frames import write_csv
    from ..findings.relation_tables import headline, relation_frame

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
