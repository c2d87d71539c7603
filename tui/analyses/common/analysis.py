"""What an analysis is: its options, and a function from its inputs to a report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import LOGARITHMIC, Transform, Zeros, transformed
from trapline.engine.core.work import Progress, Runner, no_progress, serial
from trapline.tui.report.content import Report, Table

if TYPE_CHECKING:
    from trapline.engine.models.model import Model

Options = TypeVar("Options")
Need = Literal["required", "optional", "no"]


@dataclass(frozen=True)
class Inputs:
    """What the command line or the workbench has already chosen, and where the work runs."""

    given_record: Record | None = None
    """Windowed and prepared, but not transformed: each analysis has its own default."""
    given_model: Model | None = None
    transform: Transform | None = None
    zeros: Zeros = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    """Observation to series, where their names differ."""
    t0: float | None = None
    progress: Progress = no_progress
    warn: Callable[[str], None] = lambda message: None
    """For what must be said before the work ends, such as that it will take long."""
    runner: Runner = serial
    by: str | None = None
    """The column that names the groups, or "series"."""
    show: Callable[[Callable[[], Report]], None] = lambda report: None
    """For the report so far. It is given as a function, to be called only if someone is looking."""

    @property
    def record(self) -> Record:
        if self.given_record is None:
            raise InputError("This needs data: name a bundled record or a file.")
        return self.given_record

    @property
    def counts(self) -> Record:
        """The record that equations are fitted to: as it is, unless a transform was chosen."""
        record = self.record.keeping_all() if self.transform else self.record
        return transformed(record, self.transform or "none", self.zeros)

    @property
    def loss_zeros(self) -> Zeros:
        """What a loss is to do with zeros in `counts`: nothing, if the transform has done it."""
        return None if self.transform in LOGARITHMIC else self.zeros

    @property
    def model(self) -> Model:
        if self.given_model is None:
            raise InputError("This needs a model: name a built-in one or a .model file.")
        return self.given_model


@dataclass(frozen=True)
class Analysis(Generic[Options]):
    name: str
    summary: str
    """One line, for the list of commands."""
    options: type[Options]
    run: Callable[[Inputs, Options], Report]
    model: Need = "no"
    data: Need = "required"
    matches: bool = False
    """Whether it takes --map and --t0 although it has no MODEL argument."""
    divisible: bool = False
    """Whether it uses `Inputs.runner`, and so takes --jobs, --run and --scheduler."""
    example: str = ""
    """A command that works on a bundled record, for the help."""
    report: Callable[[Any], Report] | None = None
    """From the engine's result alone, so that a result can show itself in a notebook."""
    table: Callable[[Any], Table] | None = None
    """For `to_frame`, where the report's first table writes its numbers as text."""
