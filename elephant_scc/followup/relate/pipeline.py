"""The pipeline of `MotifResult.relate`.

The variables are read and put on one clock. Each motif is tested against each, allowing for how
well it can be detected. Its significant ties are then told apart into direct ones and echoes, and
those to events are tested for being a shared response.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._version import __version__
from ...core import spans
from ...core.limits import as_amount
from ...core.recording import Recording
from ...core.times import to_seconds
from ...core.variables import Entry, LabelledIntervals, Remark, Skipped, Source
from ...core.workers import Workers
from ...io.read.options import SECONDS_PER_UNIT, make_options
from ...io.read.variables.arrays import RunUnit, as_labels
from ...io.read.variables.given import FORMS, read_given, read_source_variables, source_of
from ...results.records import Findings, trial_conditions
from ...results.relations import (
    Relation,
    RelationFindings,
    TestedEvents,
    TestedIntervals,
    describe_skipped,
    name_some,
)
from ..other_data import as_analysed, holm, seed_or_own
from .clock import Clock, MotifTimes, clock_of, times_of
from .condition_ties import relate_to_conditions
from .event_ties import relate_to_events
from .explanations import allow_for_detection, direct_ties, plant_and_detect
from .nulls import ObservedTime, Tie
from .placing import Misplaced, Placed, Unusable, place
from .shared_drive import AlignedMembers
from .signal_ties import relate_to_signal

if TYPE_CHECKING:
    from ...result import MotifResult

MAX_VARIABLES = 5000
LEAST_P = 1e-12
"""The nulls are not trusted further than this, and nobody needs more."""
_NOT_TESTED = (
    "This result was loaded without its recording, so two things were not tested: whether a motif "
    "is merely easier to detect where it is tied, and whether its members share more than an "
    "event's drive. These ties say where a motif was found, not what it prefers. To test both, "
    "pass the recording too, as in result.relate(to, data=data)."
)


class NothingToRelate(ValueError):
    """There is no variable that could be tested."""


def find_relations(
    result: MotifResult,
    to: Any = None,
    data: Any = None,
    alpha: float = 0.05,
    max_latency: Any = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> RelationFindings:
    """See `MotifResult.relate`. A loaded result has no `source` and no `recording`."""
    findings, source, recording = result.findings, result.source, result.recording
    if data is not None:
        source, recording = source_of(data), as_analysed(findings, data, [])
    if not 1e-9 <= as_amount(alpha, "alpha") < 1:
        raise ValueError(f"alpha must be above 0 and below 1, such as 0.05; got {alpha}.")
    reach = None if max_latency is None else to_seconds(max_latency, "max_latency")
    if reach is not None and reach <= 0:
        raise ValueError(f"max_latency must be positive, but it is {max_latency}.")
    seed = seed_or_own(findings, seed)
    clock, unit = clock_of(findings), _run_unit(findings)
    entries = _own_entries(findings, source, unit) if to is None else read_given(to, unit=unit)
    placed, skipped, remarks = _place_all(entries, clock, reach)
    if not placed:
        raise NothingToRelate(_nothing_to_test(to, source, skipped))
    tests = [_MotifTests(findings, k, clock, recording, seed) for k in range(len(findings.motifs))]
    with Workers(n_jobs, progress) as workers:
        corrected = _corrected(workers.map(lambda one: one.test(placed, alpha), tests, "relate"))
        parts = workers.map(lambda one: one.conclude(corrected[one.index], alpha), tests, "ties")
    rows = tuple(row for part in parts for row in part)
    notes = _detection_notes(tests, corrected, alpha) + remarks
    if recording is None and (corrected <= alpha).any():
        notes.append(_NOT_TESTED)
    return RelationFindings(
        findings,
        tuple(one.tested for one in placed),
        rows,
        tuple(skipped),
        {"alpha": float(alpha), "max_latency": max_latency, "seed": seed, "version": __version__},
        clock.stride,
        tuple(one.tested.name for one in placed if one.is_partial),
        tuple(notes),
    )


def _run_unit(findings: Findings) -> RunUnit:
    given = make_options(
        {key: findings.parameters.get(key) for key in ("time_unit", "sampling_rate")}
    )
    if given.time_unit == "samples":
        step = 1 / (given.sampling_rate or 1)
    else:
        step = SECONDS_PER_UNIT[given.time_unit or "s"]
    return None if step == 1 else (step, float(findings.stops.max()))


def _own_entries(
    findings: Findings, source: Source | None, unit: RunUnit
) -> list[tuple[Entry, bool]]:
    table, given = findings.parameters.get("table"), findings.parameters.get("conditions")
    entries = [] if source is None else read_source_variables(source, table, unit)
    labels = trial_conditions(findings)
    # A column of an NWB table is among the file's variables already.
    column = f"{findings.parameters.get('intervals')}/{given}" if isinstance(given, str) else None
    if labels is not None and not any(entry.name == column for entry in entries):
        n_trials = len(clock_of(findings).trials)  # type: ignore[arg-type]
        own = as_labels(labels.get(trial) for trial in range(n_trials))
        entries.append(LabelledIntervals("conditions", None, own))
    return [(entry, False) for entry in entries]


def _place_all(
    entries: Sequence[tuple[Entry, bool]], clock: Clock, reach: float | None
) -> tuple[list[Placed], list[Skipped], list[str]]:
    """The variables to test, those that cannot be, and sentences on how they were read."""
    if len(entries) > MAX_VARIABLES:
        raise ValueError(
            f"There are {len(entries):,} variables, and the limit is {MAX_VARIABLES:,}. Pass the "
            "ones that matter as `to`."
        )
    placed, skipped, uses = [], [], Counter[str]()
    remarks = [entry for entry, _ in entries if isinstance(entry, Remark)]
    for entry, is_given in entries:
        if isinstance(entry, Remark):
            continue
        uses[entry.name] += 1
        if uses[entry.name] > 1:
            entry = replace(entry, name=f"{entry.name} ({uses[entry.name]})")
        if isinstance(entry, Skipped):
            skipped.append(entry)
            continue
        try:
            placed.append(found := place(entry, clock, reach))
            remarks += [Remark(entry.name, found.remark)] * bool(found.remark)
        except Unusable as reason:
            if is_given and isinstance(reason, Misplaced):
                raise ValueError(
                    f"Cannot relate the motifs to {entry.name!r}: {reason}. Put it on the "
                    "clock of the activations, or leave it out."
                ) from None
            skipped.append(Skipped(entry.name, str(reason)))
    names = defaultdict[str, list[str]](list)
    for remark in remarks:
        names[remark.text.strip()] += filter(None, [remark.name])
    notes = [f"{name_some(own)}: {text}" if own else text for text, own in names.items()]
    return placed, skipped, notes


def _nothing_to_test(to: Any, source: Source | None, skipped: Sequence[Skipped]) -> str:
    if to is not None:
        cause = "`to` holds nothing that can be tested."
    elif source is None:
        cause = "A loaded result does not know its source, so there is nothing to relate it to."
    else:
        cause = "The data holds no events, conditions or behaviour to relate the motifs to."
    return " ".join([cause, *describe_skipped(skipped), f"Pass `to`: {FORMS}."])


def _corrected(p_values: list[list[float]]) -> np.ndarray:
    return holm(np.ravel(p_values)).reshape(np.shape(p_values)).clip(LEAST_P)


class _MotifTests:
    """One motif against every variable. `recording` is None for a loaded result."""

    def __init__(
        self, findings: Findings, index: int, clock: Clock, recording: Recording | None, seed: int
    ) -> None:
        self.index, self.motif = index, findings.motifs[index]
        self.clock, self.recording = clock, recording
        self.rng = np.random.default_rng([seed, index])
        self.times = times_of(self.motif, clock, self.rng)
        self.rows: list[Relation] = []  # With the p-values of the activations as they were found.
        self.ties: dict[int, Tie] = {}  # Of the rows that may be significant.

    def test(self, placed: Sequence[Placed], alpha: float) -> list[float]:
        """The p-values with detection allowed for, before the correction for all rows."""
        own, rng = self.times, self.rng
        for at, one in enumerate(placed):
            tie = _tie(row := Relation(self.index, one.tested), own, one, self.clock, rng)
            self.rows.append(row if tie is None else replace(tie.row, p_value=tie.p_value))
            if tie is not None and tie.p_value <= alpha:
                self.ties[at] = tie
        if self.ties and self.recording is not None:
            planted = plant_and_detect(self.motif, own, self.recording, self.clock, rng)
            for at, tie in self.ties.items():
                self.ties[at] = allow_for_detection(tie, own, planted, rng)
        return [self.ties.get(at, row).p_value for at, row in enumerate(self.rows)]

    def conclude(self, p_values: np.ndarray, alpha: float) -> list[Relation]:
        """The rows, with their corrected p-values and all that follows from those."""
        rows = [replace(row, p_value=float(p)) for row, p in zip(self.rows, p_values, strict=True)]
        ties = {at: tie for at, tie in self.ties.items() if p_values[at] <= alpha}
        direct = direct_ties(list(ties.values()), self.times, alpha, self.rng)
        for at, tie in ties.items():
            rows[at] = replace(rows[at], direct=tie in direct)
        raised = {at: tie for at, tie in ties.items() if tie.row.window and not tie.row.suppresses}
        if self.recording is None or not raised:
            return rows
        members = AlignedMembers(self.motif, self.times, self.recording, self.clock)
        conditions = [tie for tie in direct if isinstance(tie.row.variable, TestedIntervals)]
        # Members may answer several events, so the direct ones' drives are taken away together.
        drives = [tie for tie in raised.values() if tie in direct]
        beyond, most_left = members.beyond(drives, conditions) if drives else (np.nan, np.nan)
        # A few events may fail to show more than their drive. That alone makes no shared response.
        is_shared = beyond > alpha and most_left < 0.5 and members.share_near(drives) > 0.5
        for at, tie in raised.items():
            own = beyond if tie in direct else members.beyond([tie], conditions)[0]
            rows[at] = replace(
                rows[at],
                beyond_p_value=max(own, LEAST_P),
                is_shared_response=bool(is_shared and tie in direct),
            )
        return rows


def _tie(
    row: Relation, own: MotifTimes, placed: Placed, clock: Clock, rng: np.random.Generator
) -> Tie | None:
    variable = placed.tested
    lag, counted = 0.0 if isinstance(variable, TestedEvents) else own.middle, own.even
    # A label holds for whole trials, whose edges are alike, and a motif may all but fill them.
    if isinstance(variable, TestedIntervals):
        lag, counted = min(own.middle, own.room), own.possible
    time = ObservedTime(spans.cut(placed.covers, counted + lag)[0])
    if not own.times.size or not time.total:
        return None
    if isinstance(variable, TestedEvents):
        trials = clock.sorted_trials
        return relate_to_events(row, own, variable.times, variable.reach, time, trials, rng)
    if isinstance(variable, TestedIntervals):
        tie = relate_to_conditions(row, own.times + lag, own.amplitudes, variable, time, rng)
    else:
        assert placed.signal is not None
        tie = relate_to_signal(row, own.blurred + lag, placed.signal, time, rng)
    return None if tie is None else replace(tie, lag=lag)


def _detection_notes(
    tests: Sequence[_MotifTests], corrected: np.ndarray, alpha: float
) -> list[str]:
    """A sentence for each motif that lost a tie when detection was allowed for."""
    as_found = _corrected([[row.p_value for row in one.rows] for one in tests])
    return [
        f"Motif {at} seems tied to "
        f"{name_some([tests[at].rows[row].variable.name for row in np.flatnonzero(lost)])}, but "
        "how well it can be detected there explains that."
        for at, lost in enumerate((as_found <= alpha) & (corrected > alpha))
        if lost.any()
    ]


def known_relations(
    result: MotifResult, n_jobs: int | None = 1, data: Any = None
) -> RelationFindings | None:
    """Those of the latest `relate`, or else with the source's own variables, if it has any."""
    if result.last_relations is None:
        with suppress(NothingToRelate):
            result.last_relations = find_relations(result, data=data, n_jobs=n_jobs)
    return result.last_relations
