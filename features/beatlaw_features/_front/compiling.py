"""Numba, set up once for all the front end's loops.

Numba's cache notices a change only in the file of the kernel itself. After editing a helper or a
constant in another file, delete this package's `__pycache__`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise, but NaN must keep its meaning. Loops run over
# whole frames and beats, so their order does not depend on how the input was cut.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], object]) -> None:
        self._announce = announce

    def on_start(self, _: object) -> None:
        self._announce()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def when_compiling(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` whenever something is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield
