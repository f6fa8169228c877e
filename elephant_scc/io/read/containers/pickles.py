"""Plain values out of the pickle in a NumPy file, with no code run from it.

A pickle runs code by naming classes and functions. Here every name stands for an empty shell that
only keeps what it is given, so nothing is imported or called.
"""

import pickle
from typing import IO, Any

import numpy as np


class _Shell:
    name = ""
    arguments: tuple[Any, ...] = ()
    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __setitem__(self, *_: Any) -> None:
        """The items of other containers than dicts and lists are dropped."""

    append = __setitem__


class _ShellUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        return type("Shell", (_Shell,), {"name": name})


def plain_items(stream: IO[bytes]) -> list[Any] | None:
    """The items of an array of objects, or None if the file holds no such array.

    Dicts, lists, text, numbers and NumPy's arrays of numbers are kept. All else is None.
    """
    try:
        is_old = np.lib.format.read_magic(stream) == (1, 0)
        stream.read(int.from_bytes(stream.read(2 if is_old else 4), "little"))
        items = _plain(_ShellUnpickler(stream, encoding="latin1").load(), {})
    except Exception:  # A damaged pickle raises any type.
        return None
    return items if isinstance(items, list) else None


def _plain(value: Any, seen: dict[int, Any]) -> Any:
    """`seen` holds what is converted already, since a pickle may use one value many times."""
    if isinstance(value, str | int | float):
        return value
    if id(value) not in seen:
        found: Any = None
        if isinstance(value, dict):
            found = {key: _plain(item, seen) for key, item in value.items()}
        elif isinstance(value, list | tuple):
            found = [_plain(item, seen) for item in value]
        elif isinstance(value, _Shell) and value.name == "scalar":
            found = next(iter(_values(*value.arguments).tolist()), None)
        elif isinstance(value, _Shell) and value.name == "_reconstruct":
            dtype, _, data = value.state[2:]
            found = _plain(data, seen) if isinstance(data, list) else _values(dtype, data)
        seen[id(value)] = found
    return seen[id(value)]


def _values(dtype: _Shell, data: Any) -> np.ndarray:
    """The numbers or texts of an array, as they lie in memory."""
    code = dtype.arguments[0]
    if code[0] not in "biufU" or not isinstance(data, bytes) or not data:
        return np.empty(0)
    return np.frombuffer(data, dtype.state[1] + code)
