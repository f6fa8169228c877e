"""What a column or a variable holds, by its name or else by its values."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .checks import listed
from .clock import all_whole
from .options import time_unit_of

_MEANINGS = {
    "trial": "trial trl sweep repetition repeat rep presentation episode lap essai versuch",
    "block": "block run epoch segment condition cond stimulus stim odor odour",
    "session": "session sess day date animal subject mouse rat recording file experiment plate",
    "contact": "channel chan ch electrode elec elect",
    "site": "tetrode tet tt ntrode trode stereotrode shank probe wire plane well array population",
}
_MEANING_OF = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
_FILLER = "id|idx|index|indices|ind|number|num|nr|no|name|label|code|raw|spike|spk|group|n|i"
_GLUED = re.compile(rf"(?:{_FILLER})?({'|'.join(_MEANING_OF)})s?(?:{_FILLER})?s?")
_MEASURE = re.compile(
    r"amp|depth|peak|valley|trough|width|height|energy|volt|wave|^wf|^pc|feature|snr|isi|quality|"
    r"score|prob(?!e)|template|pos|^[xyz]$|speed|velocity|phase|threshold|burst|^[mu]v$"
)
_TIME = re.compile("t|ts|time|timestamp|spiketime|spktime|zeit|temps|tiempo")
_UNIT = re.compile("(unit|neurone?|cell|cluster|clu|roi|sender|gid|node|component)(id)?")
_SPARE = re.compile("id|name|label|index|idx|number|num|no|nr|spike|spk|event|in")
_SPIKE_NAMES = ("spikes", "spike", "spk", "st", "spiketrain", "spiketrains", "spike_trains")
NAME_COLUMNS = (
    "Name the unit column and the time column with columns (--columns in the command), as in "
    "columns=(0, 1)."
)


def words_of(name: str) -> list[str]:
    """The words of a header such as "SpikeTime_ms" or "time (ms)", in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def key_of(name: str) -> str:
    """One form for "Sample Rate", "sample_rate" and "sampleRate"."""
    return "".join(words_of(name))


def meaning_of(name: str) -> str | None:
    """One of the keys above, "measure" for something measured on each spike, or None.

    A trial has a clock of its own, a block may have one, and a session has other cells too.
    Units are numbered afresh on each contact or site.
    """
    words = words_of(name)
    content = [word for word in words if not re.fullmatch(f"({_FILLER})s?", word)]
    matches = [_GLUED.fullmatch(word) for word in content]
    if matches and all(matches):
        return _MEANING_OF[next(match[1] for match in reversed(matches) if match)]
    return "measure" if any(_MEASURE.search(word) for word in words) else None


def mentions_trials(name: str) -> bool:
    words = words_of(re.sub(r"\d+", " ", name))
    return any(meaning_of(word) == "trial" for word in words)


def stated_time_unit(name: str) -> str | None:
    """The unit of time in a header, if it has one."""
    units = [unit for unit in map(time_unit_of, words_of(name)) if unit]
    return units[-1] if units else None


def names_time(name: str) -> bool:
    return _time_rank(name) > 0


def usual_time_unit(names: Sequence[str], unit: int, time: int) -> str | None:
    """Milliseconds, for columns that are named as NEST's or SONATA's."""
    unit_name, time_name = names[unit].lower(), names[time].lower()
    is_nest = unit_name in ("sender", "senders") and time_name in ("time", "times")
    is_sonata = unit_name in ("node_id", "node_ids", "gids") and time_name == "timestamps"
    counts_steps = "offsets" in names
    return "ms" if (is_nest or is_sonata) and not counts_steps else None


def unit_in_name(path: str) -> str | None:
    """Only the name of a time says its unit: a matrix called "ms1" or "h" may be anything."""
    return stated_time_unit(leaf_of(path)) if names_time(leaf_of(path)) else None


def unit_in_title(title: str) -> str | None:
    """The unit in words such as "Spike times in ms"."""
    phrases = re.findall(r"times?\W+(?:(?:are|in|units?)\W+)*\w+", title, re.IGNORECASE)
    two_columns = re.compile(r"times?[\s,;|\"]+(frame|sample|tick)s?", re.IGNORECASE)
    phrases = [phrase for phrase in phrases if not two_columns.fullmatch(phrase)]
    return next(filter(None, map(stated_time_unit, phrases[::-1])), None)


def unit_of_headers(headers: Sequence[object]) -> str | None:
    """The unit that all headers end in, as "cell 1 (ms)" does."""
    ends = [re.search(r"[(\[](\w+)[)\]]\s*$", str(header)) for header in headers]
    units = {time_unit_of(end[1]) if end else None for end in ends}
    return units.pop() if len(units) == 1 else None


def time_name(paths: Sequence[str]) -> str | None:
    """The one of these variables that holds spike times, if their names leave no doubt."""
    ranks = [
        4 * _time_rank(leaf) + 2 * bool(re.search("spi?k", leaf.lower())) - (leaf in ("t", "ts"))
        if names_time(leaf)
        else int(leaf.lower() in _SPIKE_NAMES)
        for leaf in map(leaf_of, paths)
    ]
    best = _only_best(ranks)
    return None if best is None else paths[best]


def names_unit(name: str) -> bool:
    return _unit_rank(name) > 0


def labels_spikes(name: str) -> bool:
    """Whether this is a header that only a table with one spike a row has."""
    is_numbered = re.search(r"\d", name) is not None
    return not is_numbered and (names_unit(name) or meaning_of(name) is not None)


def unit_position(names: Sequence[str]) -> int | None:
    """The column of units. Where spikes are not sorted, it is that of the electrodes."""
    ranks = [_unit_rank(name) for name in names]
    if not any(ranks) and "t" in names:  # Brian's monitors.
        ranks = [int(name == "i") for name in names]
    if not any(ranks) and "value" in names:  # What pandas' melt makes of a column for each cell.
        ranks = [int(name == "variable") for name in names]
    contacts = [int(meaning_of(name) == "contact") for name in names]
    return _only_best(ranks if any(ranks) else contacts)


def roles_by_name(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the unit and the time column, if the names leave no doubt."""
    unit = unit_position(names)
    # Beside "frame", a column "S" is a trace and not seconds.
    time = _only_best([2 * _time_rank(name) - (name.lower() in ("s", "h")) for name in names])
    if len(names) == 2 and (unit is None) != (time is None):
        unit, time = (unit, 1 - unit) if unit is not None else (1 - (time or 0), time)
    return None if unit is None or time is None or unit == time else (unit, time)


def roles_by_value(first: np.ndarray, second: np.ndarray) -> tuple[int, int] | None:
    """The same for two columns of numbers, in which a name is NaN."""
    pair = first, second
    named = [bool(np.isnan(column).mean() > 0.5) for column in pair]
    whole = [all_whole(column) for column in pair]
    if named[0] != named[1]:
        return named.index(True), named.index(False)
    if not any(whole) or (all(whole) and any(named)):
        return None
    kinds = [len(np.unique(column)) for column in pair]
    unit, time = sorted((0, 1), key=lambda k: (not whole[k], kinds[k], pair[k].max()))
    if all(whole):  # Units take far fewer values than times do, or fewer and far smaller ones.
        fits = 5 * kinds[unit] <= kinds[time] or 100 * max(pair[unit].max(), 1) <= pair[time].max()
    else:  # Not a row counter, nor whole times beside labels such as 3.1 (tetrode.cell).
        fits = len(first) < 50 or kinds[unit] < min(len(first), 5 * kinds[time])
    return (unit, time) if fits else None


def roles_given(columns: tuple[str | int, ...], names: Sequence[str]) -> tuple[int, int]:
    """The positions of the unit and the time column that the user named."""
    unit, time = (_positions(column, names)[-1] for column in columns[:2])
    if unit == time:
        raise ValueError(f"columns={columns!r} names one column twice. {NAME_COLUMNS}")
    return unit, time


def further_roles(columns: Any, names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The positions of what the user named as part of the unit ("tetrode+cell"), and as trial."""
    sites = _positions(columns[0], names)[:-1] if columns and "+" in str(columns[0]) else []
    return sites, _positions(columns[2], names) if columns and columns[2:] else []


def _telling_words(name: str) -> set[str]:
    """In the singular, and without those that any header may have."""
    words = {word.removesuffix("s") if len(word) > 2 else word for word in words_of(name)}
    return {word for word in words if not _SPARE.fullmatch(word)}


def _time_rank(name: str) -> int:
    """2 for a name that says time and no more, 1 for one that only hints at it, else 0."""
    words = {word for word in _telling_words(name) if not time_unit_of(word)}
    if any(map(_TIME.fullmatch, words)):
        return 2 if all(map(_TIME.fullmatch, words)) else 1
    return int(not words and stated_time_unit(name) is not None)


def _unit_rank(name: str) -> int:
    words, has_id = _telling_words(name), bool({"id", "ids"} & set(words_of(name)))
    if words and all(map(_UNIT.fullmatch, words)):
        return 2 + has_id
    return int(has_id and len(words_of(name)) == 1)


def _only_best(ranks: list[int]) -> int | None:
    best = max(ranks, default=0)
    return ranks.index(best) if best and ranks.count(best) == 1 else None


def _positions(column: str | int, names: Sequence[str]) -> list[int]:
    lowered, found = [name.lower() for name in names], []
    for part in column.split("+") if isinstance(column, str) and column not in names else [column]:
        key = str(part).strip().lower()
        if isinstance(column, str) and lowered.count(key) == 1:
            found.append(lowered.index(key))
        elif key.isdecimal() and int(key) < len(names):
            found.append(int(key))
        else:
            raise ValueError(
                f"columns names {part!r}, which is not one of its {len(names)} columns "
                f"({listed(filter(None, names))} by name). Give a header or a position from 0."
            )
    return found


def leaf_of(name: str) -> str:
    """The name of an array without its groups."""
    return name.rpartition("/")[2]
