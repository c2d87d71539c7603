"""Trapline's numerical engine: records and models in, frozen results out.

The names in `__all__` are the public API. Each is imported on first use, so that a command
pays only for the analysis it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from trapline.engine.core.errors import InputError, ModelError, TraplineError, WorkError
from trapline.engine.core.record import Record

if TYPE_CHECKING:
    from trapline.engine.fitting.fit import Fit, FitInterrupted, fit, interrupted_fit
    from trapline.engine.forecasting.forecast import forecast
    from trapline.engine.inference.compare import compare
    from trapline.engine.inference.intervals import intervals
    from trapline.engine.inference.sensitivity import sensitivity
    from trapline.engine.models.library import load_model
    from trapline.engine.models.reader import parse_model
    from trapline.engine.problem.simulation import simulate
    from trapline.engine.stability.dynamics import dynamics
    from trapline.engine.timeseries.cycle.cycle import cycle
    from trapline.engine.timeseries.spectrum.spectrum import spectrum
    from trapline.engine.timeseries.structure.structure import structure
    from trapline.engine.timeseries.threshold.threshold import threshold
    from trapline.engine.timeseries.var.var import var

__all__ = [
    "Fit",
    "FitInterrupted",
    "InputError",
    "ModelError",
    "Record",
    "TraplineError",
    "WorkError",
    "compare",
    "cycle",
    "dynamics",
    "fit",
    "forecast",
    "interrupted_fit",
    "intervals",
    "load_model",
    "parse_model",
    "sensitivity",
    "simulate",
    "spectrum",
    "structure",
    "threshold",
    "var",
]

_MODULES = {
    "Fit": "fitting.fit",
    "FitInterrupted": "fitting.fit",
    "interrupted_fit": "fitting.fit",
    "compare": "inference.compare",
    "cycle": "timeseries.cycle.cycle",
    "dynamics": "stability.dynamics",
    "fit": "fitting.fit",
    "forecast": "forecasting.forecast",
    "intervals": "inference.intervals",
    "load_model": "models.library",
    "parse_model": "models.reader",
    "sensitivity": "inference.sensitivity",
    "simulate": "problem.simulation",
    "spectrum": "timeseries.spectrum.spectrum",
    "structure": "timeseries.structure.structure",
    "threshold": "timeseries.threshold.threshold",
    "var": "timeseries.var.var",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__():
        return __all__
