"""Signs that a motif comes from the recording or the sorting, and the sentence that says so."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.messages import printable
from ...core.recording import Recording, SharedSite, Site, shared_site
from ...results.phrases import counted, joined
from ...results.records import Motif
from .fine_timing import BURST, Locked, find_locked, has_hole
from .rules import TOGETHER
from .trains import Train, stretch_at, train_of

SUSPECT = 0.15
"""The share of a motif's spikes in narrow peaks from which it has a caution; half of that on one
site. A long true sequence that holds one split cell stays below it."""
LEAST_LEFT = 0.5  # Of the activations, once exactly coinciding spikes are set aside.
FEW_UNITS, FEW_SPIKES = 10, 0.05  # See `_is_simulated`.
MOST_NAMED = 8
MOSTLY_SUSPECT = 2 / 3  # Of a motif's members. See `with_shared_cautions`.
ADVICE = "look at their correlograms and waveforms, for example in Phy"


class Fault(NamedTuple):
    caution: str = ""
    is_artefact: bool = False
    """Whether the fault makes most of the motif."""


def look_for_faults(recording: Recording, motif: Motif, spread: float) -> Fault:
    """Judge a motif by its members' spike times, which must be exact. `spread` is in seconds."""
    units, spikes = np.sort(motif.members.unit), motif.spikes
    if not spikes.time.size:
        return Fault()
    trains, member = [train_of(recording, unit) for unit in units], units.searchsorted(spikes.unit)
    locked = find_locked(trains, _explained_times(recording, motif), member, spikes.activation)
    member, activation = member[locked.position], spikes.activation[locked.position]
    simulated = _is_simulated(locked, spikes.time.size, trains)
    site = _site(recording, units)
    where = f", all on {printable(site.name)}," if site else ""
    if locked.sharp.mean() >= (SUSPECT / 2 if site else SUSPECT):
        own_share = np.bincount(member, locked.sharp) / np.maximum(np.bincount(member), 1)
        units, sign = (
            units[np.flatnonzero(own_share >= locked.sharp.mean() / 2)],
            _peak_sign(locked),
        )
    elif equal_share(spikes.time) >= SUSPECT / 2:
        sign = "fire at exactly equal times too often, as when a spike or noise is counted twice"
    elif spread <= TOGETHER and has_hole(trains, recording.n_bins * recording.bin_size):
        sign = "fire close together but hardly ever within 0.5 ms, as when one cell is split"
    elif spread <= BURST and site and site.is_small:
        sign = "fire within milliseconds of each other, as when one cell's bursts are split"
    else:
        return Fault()
    names = named([recording.unit_ids[unit] for unit in units])
    is_artefact = not simulated and share_left(activation, member, locked.exact) < LEAST_LEFT
    return Fault(f"Units {names}{where} {sign}: {ADVICE}.", is_artefact)


def with_shared_cautions(recording: Recording, motifs: list[Motif]) -> list[Motif]:
    """With a caution for each motif that may be a piece of those that have one, with too few
    spikes to show the fault itself: it consists mostly of their members, and its bins are no wider.
    Events of the population do not count, since they hold most units."""
    marked_ones = [one for one in motifs if one.caution and one.kind != "population"]

    def marked(motif: Motif) -> Motif:
        wholes = (one.members.unit for one in marked_ones if one.bin_size >= motif.bin_size)
        units = np.intersect1d(motif.members.unit, [unit for own in wholes for unit in own])
        if motif.caution or len(units) <= MOSTLY_SUSPECT * motif.members.unit.size:
            return motif
        names = named([recording.unit_ids[int(unit)] for unit in units])
        sign = "also belong to a motif that may come from the recording or the sorting"
        advice = "look at their traces" if recording.deconvolution else ADVICE
        return replace(motif, caution=f"Units {names} {sign}: {advice}.")

    return list(map(marked, motifs))


def _site(recording: Recording, units: np.ndarray) -> SharedSite | None:
    sites = [recording.sites.get(unit, Site()) for unit in recording.unit_ids]
    others = np.setdiff1d(np.arange(recording.n_units), units)
    return shared_site([sites[unit] for unit in units], [sites[unit] for unit in others])


def equal_share(times: np.ndarray) -> float:
    """The share of spikes whose time is exactly another's, less the share that lie within 0.5 ms
    of the next. On any finer clock, chance gives more of the second kind than of the first.

    It needs no peak in any one pair, so it also serves a motif with few occurrences.
    """
    gaps = np.diff(np.sort(times, kind="stable"))  # They are nearly in order already.
    return float(2 * (np.sum(gaps == 0) - np.sum((gaps > 0) & (gaps < 5e-4))) / times.size)


def share_left(activation: np.ndarray, member: np.ndarray, exact: np.ndarray) -> float:
    """Of the activations with three members or more, the share that keep three, and a third of
    those that they had, without the `exact` spikes. Two members often meet by chance."""
    rank, n_members = np.unique(activation, return_inverse=True)[1], member.max() + 1
    before, after = (
        np.bincount(np.unique(pairs) // n_members, minlength=rank.max() + 1)
        for pairs in (rank * n_members + member, (rank * n_members + member)[~exact])
    )
    needed = np.maximum(before / 3, min(3, before.max()))
    return float(np.sum(after >= needed) / np.sum(before >= needed))


def _is_simulated(locked: Locked, n_spikes: int, trains: Sequence[Train]) -> bool:
    """Simulators write synchrony as one number given to a few units now and then. That is neither
    a shared cell, which takes more of their spikes, nor noise, which reaches more units."""
    return bool(
        locked.equal.sum() > 0.9 * locked.exact.sum()
        and len(trains) < FEW_UNITS
        and n_spikes < FEW_SPIKES * sum(train.time.size for train in trains)
    )


def _peak_sign(locked: Locked) -> str:
    share = f"in {locked.sharp.mean():.0%} of the motif's spikes"
    if 2 * locked.equal.sum() > locked.sharp.sum():
        share = f"in {locked.equal.mean():.0%} of the motif's spikes"
        return f"fire at exactly equal times {share}, as when a spike or noise is counted twice"
    return f"keep time to better than 1 ms {share}, as when one cell is split or noise is shared"


def named(ids: Sequence[object]) -> str:
    names = [printable(one) for one in ids]
    if len(names) > MOST_NAMED + 1:
        names[MOST_NAMED:] = [counted(len(names) - MOST_NAMED, "other")]
    return joined(names)


def _explained_times(recording: Recording, motif: Motif) -> np.ndarray:
    """The times of the motif's spikes on the clock of `train_of`, to the last bit."""
    spikes = motif.spikes
    stretch = stretch_at(recording, spikes.time, motif.activations.trial[spikes.activation])
    return spikes.time - recording.starts[stretch] + recording.edges[stretch] * recording.bin_size
