"""SciPy's `odeint`, kept quiet.

Before SciPy 1.17, LSODA is Fortran that writes its complaints to file descriptor 1, and has no
switch to stop it. There, each solve has that descriptor pointed at a scratch file. Whatever else
lands in the file, from another thread for instance, is passed on afterwards.
"""

import ctypes
import os
import re
import tempfile
import threading
import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from trapline.engine.core.arrays import Floats

_COMPLAINT = re.compile(rb" (?:lsoda|intdy)-- .*\n(?: {6}.*\n)*")


def odeint(func: Callable[..., object], y0: Floats, t: Floats, *args: Any, **options: Any) -> Any:
    """A failed solve gives no warning: ask for `full_output`, and read its message."""
    solve, warning = _solver()
    with warnings.catch_warnings(action="ignore", category=warning):
        return solve(func, y0, t, *args, **options)


@cache
def _solver() -> tuple[Callable[..., Any], type[Warning]]:
    import scipy.integrate

    if tuple(map(int, scipy.__version__.split(".")[:2])) >= (1, 17):
        return scipy.integrate.odeint, scipy.integrate.ODEintWarning
    # The warning has no public name before SciPy 1.12.
    warning = import_module("scipy.integrate._odepack_py").ODEintWarning
    return _Quiet(scipy.integrate.odeint), warning


class _Quiet:
    def __init__(self, solve: Callable[..., Any]) -> None:
        self._solve = solve
        # Fortran holds back what is bound for a file until exit, unless its runtime is flushed.
        library = ctypes.PyDLL(import_module("scipy.integrate._odepack").__file__)
        self._flush = getattr(library, "_gfortran_flush_i4", lambda unit: None)
        self._unit = ctypes.byref(ctypes.c_int32(6))
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        # Threads take turns: they share the descriptor, and the Fortran's global state too.
        self._turn = threading.Lock()
        self._scratch: int | None = None

    def __call__(self, *args: Any, **options: Any) -> Any:
        with self._turn:
            try:
                os.fstat(1)
                scratch = self._scratch = self._scratch or _scratch_file()
            except OSError:  # There is no standard output, or nowhere to divert it to.
                return self._solve(*args, **options)
            self._flush(self._unit)
            output = os.dup(1)
            try:
                os.dup2(scratch, 1)
                return self._solve(*args, **options)
            finally:
                try:
                    self._flush(self._unit)
                finally:  # Even on Ctrl-C.
                    os.dup2(output, 1)
                    os.close(output)
                _pass_on(scratch)


def _scratch_file() -> int:
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def _pass_on(scratch: int) -> None:
    if not os.lseek(scratch, 0, os.SEEK_CUR):
        return
    with open(scratch, "r+b", buffering=0, closefd=False) as file:
        file.seek(0)
        caught = file.read()
        file.seek(0)
        file.truncate()
    with open(1, "wb", closefd=False) as output:
        output.write(_COMPLAINT.sub(b"", caught))
