"""The relations that a result's pages and files show."""

from ....findings.relation_records import RelationFindings
from ....findings.result_base import ResultBase
from .pipeline import NothingToRelate, find_relations


def known_relations(result: ResultBase, n_jobs: int | None = 1) -> RelationFindings | None:
    """Those of the latest `relate`, or else with the source's own variables, if it has any."""
    if result._relations is None:
        try:
            result._relations = find_relations(
                result._findings, result._source, None, n_jobs=n_jobs
            )
        except NothingToRelate:
            return None
    return result._relations
