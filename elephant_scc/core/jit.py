"""The one way in which kernels are compiled."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from .kernel_cache import KernelCache
from .workers import without_collection

Function = TypeVar("Function", bound=Callable[..., Any])
Arrays = tuple[np.ndarray, ...]
_IS_OFF = bool(vars(numba.config)["DISABLE_JIT"])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk if possible.

    There is no fastmath: sums keep their order, so results repeat exactly.
    """
    if _IS_OFF:
        return cast(Function, _uncompiled(function))
    compiled = numba.njit(**_OPTIONS, **options)(function)
    # The garbage collector would take a tenth of the time of compiling.
    compiled.compile = without_collection()(compiled.compile)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def filling_kernel(function: Function) -> Function:
    """A kernel that only fills the arrays that it is given. It counts no references to them, and
    so takes a third less time to compile. It cannot make, flatten or return an array."""
    return kernel(function, _nrt=False)


def _uncompiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like machine code, it lets whole numbers wrap round and divides by zero with no warning."""

    @functools.wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return run


def inlined(function: Function) -> Function:
    """A helper in a kernel's inner loop. Only a kernel can call it, and it cannot make an array."""
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}
    compiled = numba.njit(**options)(function)
    if not _IS_OFF:  # Numba would compile it once more for each constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda kinds, named: resolve(
            tuple(map(numba.types.unliteral, kinds)), named
        )
    return cast(Function, compiled)


def vector_code(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For a function that emits LLVM instructions. With numba off, `plain` runs instead."""
    return lambda emit: plain if _IS_OFF else intrinsic(emit)


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Let Ctrl-C out as itself: numba wraps it in a SystemError when a kernel returns arrays."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
