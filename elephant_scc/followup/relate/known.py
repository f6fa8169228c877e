"""The relations that a result's pages and files show."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...results.relations import RelationFindings
from .pipeline import NothingToRelate, find_relations

if TYPE_CHECKING:
    from ...result import MotifResult


def known_relations(result: MotifResult, n_jobs: int | None = 1) -> RelationFindings | None:
    """Those of the latest `relate`, or else with the source's own variables, if it has any."""
    if result.last_relations is None:
        try:
            result.last_relations = find_relations(
                result.findings, result.source, None, recording=result.recording, n_jobs=n_jobs
            )
        except NothingToRelate:
            return None
    return result.last_relations
