"""What `relate` found: as plain arrays, as a table and in words. Times are in seconds."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.messages import printable
from ..core.variables import Label, Signal, Skipped
from .claims import label_of, may_be_ensemble
from .phrases import counted, format_p, format_time, joined
from .records import Findings
from .tables import Summary

if TYPE_CHECKING:
    import pandas as pd

HEADER = ("motif", "variable", "type", "preferred", "effect", "p-value", "direct", "significant")
_MOST_SHOWN = 20  # A longer table prints only its significant rows.
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class TestedEvents:
    name: str
    times: np.ndarray
    """Sorted, on the common clock: see `RelationFindings.stride`."""
    reach: float
    """The latency up to which activations are paired with them."""
    type = "event"


@dataclass(frozen=True, eq=False)
class TestedIntervals:
    name: str
    spans: np.ndarray
    """n x 2, sorted and disjoint, on the common clock."""
    codes: np.ndarray
    """The position of each one's label in `labels`."""
    labels: tuple[Label, ...]
    in_trials: bool = True
    """False where the time outside the user's intervals was added as a label."""
    type = "condition"


@dataclass(frozen=True, eq=False)
class TestedSignal:
    name: str
    edges: np.ndarray
    """Columns x the edges of the bins of its values."""
    unit: str
    course: Signal
    """Its samples within the time analysed, on the common clock."""
    type = "signal"


Tested = TestedEvents | TestedIntervals | TestedSignal


@dataclass(frozen=True, eq=False)
class Relation:
    """One motif against one variable. With nothing to compare, the p-value is 1."""

    motif: int
    variable: Tested
    p_value: float = 1.0
    """Corrected for all rows."""
    preferred: Label | tuple[float, ...] = np.nan
    effect: float = np.nan
    """The rate at `preferred` over the usual rate. Below 1, the variable suppresses the motif."""
    rates: np.ndarray | None = None
    """In hertz, for each label, or for each bin of a signal."""
    errors: np.ndarray | None = None
    """The standard error of each label's rate."""
    window: tuple[float, float] | None = None
    """The latencies over which an event's effect is measured."""
    reach: float = np.nan
    """The longest latency that was tried."""
    direct: bool = False
    """Whether it is a tie that remains once the motif's stronger ties are allowed for."""
    beyond_p_value: float = np.nan
    """Against the null that each member answers the event on its own. NaN if that was not tested:
    it takes the recording, and a tie to an event that raises the motif's rate."""
    is_shared_response: bool = False
    """Whether that null stands, so that the event's drive explains the motif."""

    @property
    def suppresses(self) -> bool:
        return bool(self.effect < 1)


@dataclass(frozen=True, eq=False)
class RelationFindings:
    findings: Findings
    variables: tuple[Tested, ...]
    rows: tuple[Relation, ...]
    """By motif, and then by variable."""
    skipped: tuple[Skipped, ...]
    parameters: dict[str, Any]
    stride: float = 0.0
    """Trials with their own clocks share a common one, on which trial k is later by k times this.
    It is 0 if the recording has one clock."""
    partial: tuple[str, ...] = ()
    """The variables that lie mostly before or after the recording."""
    notes: tuple[str, ...] = ()
    """Sentences on how the variables were read, and on what could not be tested."""

    @property
    def ties(self) -> list[Relation]:
        """The significant rows."""
        return [row for row in self.rows if row.p_value <= self.parameters["alpha"]]

    def shared_response(self, motif: int) -> Relation | None:
        """The tie to an event whose drive explains this motif, if there is one."""
        own = [row for row in self.rows if row.motif == motif and row.is_shared_response]
        return max(own, key=lambda row: (row.direct, row.beyond_p_value), default=None)

    def activations(self, motif: int) -> np.ndarray:
        """A motif's sorted activations, on the common clock."""
        found = self.findings.motifs[motif].activations
        return np.sort(found.time + self.stride * found.trial)


def relation_frame(found: RelationFindings) -> "pd.DataFrame":
    import pandas as pd

    rows = found.rows
    p_values = np.array([row.p_value for row in rows], float)
    preferred = [row.preferred for row in rows]
    are_floats = all(isinstance(one, float) for one in preferred)
    return pd.DataFrame(
        {
            "motif": np.array([row.motif for row in rows], np.int64),
            "variable": np.array([row.variable.name for row in rows], object),
            "type": np.array([row.variable.type for row in rows], object),
            "preferred": pd.Series(preferred, dtype=float if are_floats else object),
            "effect": np.array([row.effect for row in rows], float),
            "p_value": p_values,
            "significant": p_values <= found.parameters["alpha"],
            "direct": np.array([row.direct for row in rows], bool),
            "beyond_p_value": np.array([row.beyond_p_value for row in rows], float),
        }
    )


def headline(found: RelationFindings) -> str:
    """The answer in one sentence."""
    counts = Counter(variable.type for variable in found.variables)
    tested = joined([counted(number, kind) for kind, number in counts.items()])
    motifs, ties = counted(len(found.findings.motifs), "motif"), found.ties
    if not ties:
        return f"No significant tie between {motifs} and {tested}."
    n_tied = len({row.motif for row in ties})
    return f"{counted(len(ties), 'significant tie')}, for {n_tied} of {motifs}, among {tested}."


def describe_preferred(row: Relation) -> str:
    """A latency, a label or a value, with its unit."""
    if np.isnan(row.effect):
        return "none"
    if isinstance(row.variable, TestedEvents):
        latency = float(np.ravel(row.preferred)[0])
        return f"{format_time(abs(round(latency, 3)))} {'before' if latency < 0 else 'after'}"
    if isinstance(row.variable, TestedSignal):
        values = ", ".join(f"{float(f'{one:.3g}'):g}" for one in np.ravel(row.preferred))
        return printable(f"{values} {row.variable.unit}".strip())
    return printable(row.preferred)


def describe_effect(row: Relation) -> str:
    """'3.1 x', or 'down to 0.2 x' where the variable suppresses the motif."""
    if np.isnan(row.effect):
        return "none"
    return f"{'down to ' * row.suppresses}{float(f'{row.effect:.2g}'):g} x"


def describe_shared_response(row: Relation) -> str:
    """A sentence for a tie that `is_shared_response`."""
    return (
        f"Motif {row.motif} is a shared response to {printable(row.variable.name)}: its members "
        "fire together no more than if each answered that event on its own "
        f"(p = {format_p(row.beyond_p_value)}), so they are no evidence of an ensemble."
    )


def summary_rows(found: RelationFindings, rows: Sequence[Relation]) -> list[list[str]]:
    """The cells under `HEADER`, each motif's best row first. They are not escaped for HTML."""
    return [
        [
            str(row.motif),
            printable(row.variable.name),
            row.variable.type,
            describe_preferred(row),
            describe_effect(row),
            format_p(row.p_value),
            "yes" if row.direct else "no" if row.p_value <= found.parameters["alpha"] else "",
            "yes" if row.p_value <= found.parameters["alpha"] else "no",
        ]
        for row in sorted(rows, key=lambda row: (row.motif, row.p_value))
    ]


def describe_skipped(skipped: Sequence[Skipped]) -> list[str]:
    """A sentence for each reason."""
    names = defaultdict(list)
    for one in skipped:
        names[one.reason].append(one.name)
    return [f"Skipped {name_some(own)}: {printable(reason)}." for reason, own in names.items()]


def name_some(names: Sequence[str]) -> str:
    more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return printable(joined([*names[:_MOST_NAMED], *more]))


def summary_notes(found: RelationFindings) -> list[str]:
    """The sentences that follow the table."""
    given = found.parameters
    notes = [
        "The effect is the motif's rate at the preferred latency, label or value, over its usual "
        f"rate. P-values are corrected for all {counted(len(found.rows), 'row')}; alpha "
        f"{given['alpha']:g}, seed {given['seed']}."
    ]
    if any(row.suppresses for row in found.ties):
        notes.append("An effect below 1 is suppression: the motif is rarer there than usual.")
    if not all(row.direct for row in found.ties):
        notes.append("A tie that is not direct only echoes the motif's stronger ties.")
    motifs, tied = found.findings.motifs, sorted({row.motif for row in found.ties})
    notes += [describe_shared_response(row) for at in tied if (row := found.shared_response(at))]
    doubtful = [f"{at} ({label_of(motifs[at])})" for at in tied if not may_be_ensemble(motifs[at])]
    if doubtful:
        notes.append(f"A tie does not make an ensemble of motif {joined(doubtful)}.")
    if late := sorted({row.motif for row in found.ties if _only_seems_to_lead(found, row)}):
        firsts = [f"{format_time(motifs[at].members.lag.min())} in motif {at}" for at in late]
        notes.append(
            f"A latency is that of lag 0. The first member fires later: by {joined(firsts)}."
        )
    if found.partial:
        notes.append(
            f"Most of {name_some(found.partial)} lies before or after the time analysed. If that "
            "is a surprise, check the clock and the unit."
        )
    return [*notes, *map(printable, found.notes), *describe_skipped(found.skipped)]


def _only_seems_to_lead(found: RelationFindings, row: Relation) -> bool:
    first = found.findings.motifs[row.motif].members.lag.min()
    return row.window is not None and bool(-first <= np.ravel(row.preferred)[0] < 0)


def summarise(found: RelationFindings) -> Summary:
    rows = found.rows if len(found.rows) <= _MOST_SHOWN else found.ties
    hidden = counted(len(found.rows) - len(rows), "row")
    rest = [f"to_dataframe() also has the {hidden} without a tie."] * (len(rows) < len(found.rows))
    notes = rest + summary_notes(found)
    return Summary(headline(found), HEADER, summary_rows(found, rows), notes, n_left=3)
