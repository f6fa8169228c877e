"""A way for tests to call the helpers that only kernels can call."""

import numba


def callable_from_python(helper):
    return numba.njit(lambda *arguments: helper(*arguments))
