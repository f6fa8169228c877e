"""The spikes or samples of the page: all of them, unless they are too many for one file."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...results.phrases import counted
from ..plots.spikes import Spikes, Train, relative_strength

# A spike takes up to 4 bytes, so these keep the page under 50 MB.
MOST_SPIKES = 10_000_000
MOST_EXPLAINED = 2_000_000
TIME_STEP = 1e-5  # Seconds: finer than the samples of any probe.
_SHADES = 63


def pack(values: np.ndarray, step: float = TIME_STEP) -> dict[str, Any]:
    """Finite values as compact text, which `static/data.js` reads back.

    They are rounded to multiples of `step`, so a value is the same in every array that holds it.
    Differences between neighbours are stored, modulo the range so that none is negative. Their
    lowest bytes come first, then their second bytes, and so on, which compresses well.
    """
    levels = np.rint(np.asarray(values, dtype=np.float64) / step).astype("<i8")
    origin = int(levels.min()) if len(levels) else 0
    levels -= origin
    modulus = int(levels.max(initial=0)) + 1
    differences = (np.diff(levels, prepend=0) % modulus).astype("<i8", copy=False)
    n_bytes = -(-modulus.bit_length() // 8)
    planes = differences.view(np.uint8).reshape(-1, 8)[:, :n_bytes].T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    compressed = compressor.compress(planes.tobytes()) + compressor.flush()
    return {
        "packed": base64.b64encode(compressed).decode(),
        "length": len(values),
        "origin": origin,
        "step": float(step),
        "modulus": modulus,
    }


def pack_trains(spikes: Spikes) -> tuple[dict[str, Any], list[str]]:
    """The trains of the units and of each motif's members, and notes on what they leave out."""
    findings, sampled = spikes.findings, spikes.is_sampled
    units = [spikes.of_unit(unit) for unit in range(len(findings.unit_ids))]
    if sampled and not findings.is_signal:
        units = [_as_counts(train) for train in units]
    explained = [train for k in range(len(findings.motifs)) for train in spikes.coloured(k)]
    if sampled:
        members = [unit for motif in findings.motifs for unit in motif.members.unit]
        explained = list(map(_shaded_like, explained, (units[unit] for unit in members)))
    rng = np.random.default_rng(findings.parameters.get("seed") or 0)
    shown_units = thin(units, MOST_SPIKES, rng)
    shown_explained = thin(explained, MOST_EXPLAINED, rng)
    content: dict[str, Any] = {
        "sampled": sampled,
        "units": _pack(shown_units, units, sampled),
        "explained": _pack(shown_explained, explained, sampled),
    }
    return content, _notes(spikes, content["units"]["shares"], content["explained"]["shares"])


def thin(trains: Sequence[Train], most: int, rng: np.random.Generator) -> list[Train]:
    """At most `most` entries in all, by cutting the longest trains to one length.

    The strongest entries stay, and among equals (as all spikes are) a random choice.
    """
    lengths = np.sort([len(train.position) for train in trains])
    if lengths.sum() <= most:
        return list(trains)
    # The length that each of the remaining trains may have if all shorter ones stay whole.
    allowed = (most - (np.cumsum(lengths) - lengths)) // np.arange(len(lengths), 0, -1)
    limit = allowed[np.argmax(lengths > allowed)]

    def cut(train: Train) -> Train:
        priority = train.strength + 1e-6 * rng.random(len(train.strength))
        kept = np.sort(np.argpartition(-priority, limit)[:limit])
        return Train(train.position[kept], train.strength[kept])

    return [cut(train) if len(train.position) > limit else train for train in trains]


def _as_counts(train: Train) -> Train:
    """One entry an occupied bin, scaled as the samples of a signal are."""
    position, counts = np.unique(train.position, return_counts=True)
    return Train(position, relative_strength(counts))


def _shaded_like(explained: Train, unit: Train) -> Train:
    position = np.unique(explained.position)
    known = len(unit.position) > 0
    return Train(position, np.interp(position, *unit) if known else np.ones(len(position)))


def _pack(shown: Sequence[Train], whole: Sequence[Train], sampled: bool) -> dict[str, Any]:
    lengths = [len(train.position) for train in shown]
    content = {
        "lengths": lengths,
        "shares": [
            length / len(train.position) if len(train.position) else 1
            for length, train in zip(lengths, whole, strict=True)
        ],
        "time": pack(np.concatenate([[], *(train.position for train in shown)])),
    }
    if sampled:
        strength = np.concatenate([[], *(train.strength for train in shown)])
        content["strength"] = pack(strength, 1 / _SHADES)
    return content


def _notes(spikes: Spikes, units: list[float], explained: list[float]) -> list[str]:
    what, which, notes = spikes.noun, "the largest" if spikes.is_sampled else "a random", []
    if spikes.recording is None:
        notes.append(
            f"Only explained {what} are shown, since a saved result holds no recording. To see "
            "all, pass the analysed data: result.explore(path, data=...)."
        )
    if thinned := [share for share in units if share < 1]:
        shares = dict.fromkeys(f"{int(100 * share)}" for share in (min(thinned), max(thinned)))
        notes.append(
            f"The {what} of {counted(len(thinned), 'unit')} are thinned to keep this page small: "
            f"it shows {which} {' to '.join(shares)} % of them. The analysis used all."
        )
    if min(explained, default=1) < 1:
        notes.append(f"Explained {what} are thinned, so some are grey or missing.")
    elif thinned and explained:
        notes[-1] += f" Explained {what} are all shown."
    return notes
