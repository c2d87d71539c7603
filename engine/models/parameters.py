"""A model's named numbers, and where each was written in its text."""

import math
from dataclasses import dataclass
from typing import Literal

from trapline.engine.core.errors import InputError
from trapline.engine.models.chance import Prior

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Parameter:
    """A named number: a rate, or the initial value of a state.

    Attributes:
        name, value: As in the model's text.
        bounds: The least and the most. Without them, it keeps its sign and moves on a log scale.
        fixed: Whether a fit must leave it as it is.
        description: The comment on its line.
        grouping: "each" or "shared", if its line says whether groups differ in it.
        prior: What follows its ~, if anything does.
    """

    name: str
    value: float
    bounds: Bounds | None = None
    fixed: bool = False
    description: str = ""
    grouping: Literal["each", "shared"] | None = None
    prior: Prior | None = None

    def __post_init__(self) -> None:
        if not math.isfinite(self.value):
            raise InputError(f"{self.name} must be a finite number, not {self.value}.")
        if self.bounds is None:
            return
        lower, upper = self.bounds
        if not lower < upper:
            raise InputError(
                f"The bounds of {self.name}, [{lower:g}, {upper:g}], leave no room. "
                "Put the lower first, or fix the value."
            )
        if not lower <= self.value <= upper:
            raise InputError(
                f"{self.name} = {self.value:g} lies outside its bounds [{lower:g}, {upper:g}]. "
                "Change the value or widen the bounds."
            )

    @property
    def held_at_zero(self) -> bool:
        """Zero has no sign to keep and no logarithm, so without bounds it cannot move."""
        return self.value == 0 and self.bounds is None and not self.fixed

    @property
    def free(self) -> bool:
        return not self.fixed and not self.held_at_zero

    @property
    def text(self) -> str:
        """What follows its = in a model file."""
        bounds = " in [{}, {}]".format(*map(exact_text, self.bounds)) if self.bounds else ""
        words = [exact_text(self.value) + bounds, "fixed" if self.fixed else None, self.grouping]
        return " ".join(filter(None, [*words, f"~ {self.prior.text}" if self.prior else None]))

    @property
    def outside_prior(self) -> bool:
        """A fit does not read priors, so it may leave a value where its prior rules it out."""
        return self.prior is not None and not self.prior.allows(self.value)


def exact_text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


@dataclass(frozen=True)
class Place:
    """Where a parameter's value stands in the text, counted from 0, and what was read there."""

    first: tuple[int, int]
    stop: tuple[int, int]
    read: Parameter


@dataclass(frozen=True)
class StartLine:
    """Where the `start` statement stands in the text, and the time that was read there."""

    first: tuple[int, int]
    stop: tuple[int, int]
    read: float


def allowed_range(parameter: Parameter) -> Bounds:
    """Its bounds, or without any the side of zero that it is on."""
    return parameter.bounds or ((0, math.inf) if parameter.value > 0 else (-math.inf, 0))
