"""Finished runs on disk.

A run's key is a hash of the generated recording, its options, the seed and the call's code. So rows
that analyse the same recording share a run, a changed score needs none, and a changed generator
never meets a stale one.
"""

import fcntl
import functools
import hashlib
import inspect
import pickle
from pathlib import Path

import numpy as np

NEO_ATTRIBUTES = "dimensionality", "t_start", "t_stop", "sampling_rate", "durations", "labels"


def key_of(*things):
    digest = hashlib.sha256()
    for part in _parts(things):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()[:24]


def _parts(thing):
    """Bytes that stand for a value, and are the same in every process."""
    yield type(thing).__name__.encode()
    if isinstance(thing, np.ndarray):
        values = np.asarray(thing)
        yield f"{values.dtype}{values.shape}".encode()
        yield from _parts(values.tolist()) if values.dtype == object else [values.tobytes()]
        yield repr([str(getattr(thing, name, "")) for name in NEO_ATTRIBUTES]).encode()
        yield from _parts([getattr(thing, n, None) for n in ("annotations", "array_annotations")])
    elif isinstance(thing, dict):
        yield from _parts([(repr(name), thing[name]) for name in sorted(thing, key=repr)])
    elif isinstance(thing, list | tuple):
        yield str(len(thing)).encode()
        for item in thing:
            yield from _parts(item)
    elif isinstance(thing, functools.partial):
        yield from _parts((thing.func, thing.args, thing.keywords))
    elif inspect.isfunction(thing):
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        code = _module_text(thing.__code__.co_filename), thing.__code__.co_firstlineno
        yield from _parts((*code, thing.__defaults__, enclosed))
    else:
        yield pickle.dumps(thing, protocol=4)


@functools.cache
def _module_text(filename):
    return Path(filename).read_text(encoding="utf-8")


def kept(path, compute, still_valid=lambda: True):
    """What `path` holds, or else what `compute` gives, which is then written there.

    A process that wants a run which another is computing waits for it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if path.exists():
            return pickle.loads(path.read_bytes())
        value = compute()
        if still_valid():
            temporary = path.with_suffix(".part")
            temporary.write_bytes(pickle.dumps(value))
            temporary.replace(path)
        return value
