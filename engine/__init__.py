"""Trapline's numerical engine: records and models in, frozen results out.

The public API is the list of imports in `__init__.pyi`, which editors and mypy read as well.
Each name is imported on first use, so that a command pays only for the analysis it runs.
"""

import ast
from importlib import import_module
from pathlib import Path

_MODULE_OF = {
    alias.name: statement.module
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_MODULE_OF)


def __getattr__(name):
    if name == "__version__":
        return import_module("importlib.metadata").version("trapline")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__():
    return __all__
