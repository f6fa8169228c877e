"""A digest of all that goes into a kernel's machine code.

Numba copies the kernels that a kernel calls, and the constants that it reads, into its machine
code. They are read here as they are in memory, which is what numba compiles, and not from the
files, which may have been edited or upgraded since they were imported.
"""

import functools
import hashlib
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(function: FunctionType) -> str:
    """Changes with the function's code, or any function or constant that it reaches."""
    digest, reached = hashlib.sha256(), [function]
    for each in reached:
        text, called = _describe_function(each)
        digest.update(text.encode())
        reached += [other for other in called if other not in reached]
    return digest.hexdigest()


@functools.cache
def _describe_function(function: FunctionType) -> tuple[str, list[FunctionType]]:
    """The code and the values of its names as text, and the package's functions among them."""
    package = function.__module__.partition(".")[0]
    names = sorted(set(_names(function.__code__)))
    called: list[FunctionType] = []

    def named(namespace: dict[str, Any], within: tuple[ModuleType, ...]) -> str:
        return _listed(f"{n}={describe(namespace[n], within)}" for n in names if n in namespace)

    def describe(value: Any, within: tuple[ModuleType, ...] = ()) -> str:
        if isinstance(value, ModuleType):
            is_ours = value.__name__.partition(".")[0] == package and value not in within
            return named(vars(value), (*within, value)) if is_ours else value.__name__
        if isinstance(value, CodeType):
            parts = value.co_code, value.co_names, value.co_varnames, value.co_consts
            return describe((*parts, value.co_argcount, value.co_freevars))
        if isinstance(value, tuple | list):
            return _listed([*getattr(value, "_fields", ()), *map(describe, value)])
        if isinstance(value, set | frozenset):
            return _listed(sorted(map(describe, value)))
        if isinstance(value, np.ndarray):
            return repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
        if isinstance(value, type):
            return repr((value, getattr(value, "_fields", ())))
        plain = getattr(value, "__wrapped__", value)  # Of a kernel or an intrinsic.
        if not isinstance(plain, FunctionType):
            return f"{type(value).__name__} {value!r}"
        if plain.__module__.partition(".")[0] == package:
            called.append(plain)
        options = sorted(getattr(value, "targetoptions", {}).items())
        return f"{plain.__module__}.{plain.__qualname__} {describe(options)}"

    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    own = describe((function.__code__, function.__defaults__, enclosed))
    return own + named(function.__globals__, ()), called


def _listed(texts: Iterable[str]) -> str:
    return f"[{', '.join(texts)}]"


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code names, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
