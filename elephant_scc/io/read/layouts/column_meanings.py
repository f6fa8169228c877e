"""What the name of a further column says about it."""

import re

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


def words_of(name: str) -> list[str]:
    """The words of a header such as "SpikeTime_ms" or "time (ms)", in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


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
