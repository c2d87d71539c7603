"""What a report's leading sentences assert, each with the p-value that it rests on.

Where one kind of claim is tried on several series or pairs, Holm's (1979) method raises the
p-values, so that the chance of any false claim of that kind stays at the level.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isfinite, nan
from typing import Literal, TypeVar

Kind = Literal[
    "cycle", "lead", "effect", "nonlinear", "regimes", "skill", "better_model", "synchrony"
]
LEVEL = 0.05

K = TypeVar("K")
Names = TypeVar("Names", bound=tuple[str, ...])


@dataclass(frozen=True)
class Claim:
    """One finding that passed its test.

    Attributes:
        kind: What is asserted.
        series: The series that it is about. The leader or the cause comes first.
        p_value: Allowing for each series' own dynamics, and for all that was searched.
        model: For "skill" and "better_model", the model that won.
    """

    kind: Kind
    series: tuple[str, ...]
    p_value: float
    model: str | None = None


def holm(p_values: Mapping[K, float]) -> dict[K, float]:
    """Each p-value, allowing for the others. A NaN is a test that was not made, and stays."""
    tested = sorted((key for key, p in p_values.items() if isfinite(p)), key=p_values.__getitem__)
    adjusted, highest = dict(p_values), 0.0
    for rank, key in enumerate(tested):
        adjusted[key] = highest = min(1.0, max(highest, (len(tested) - rank) * p_values[key]))
    return adjusted


def either_p(*p_values: float) -> float:
    """For a claim that any of these tests would support. NaN if none was made."""
    made = [p for p in p_values if isfinite(p)]
    return min(1.0, len(made) * min(made)) if made else nan


def claims_among(kind: Kind, p_values: Mapping[Names, float]) -> tuple[Claim, ...]:
    """Those of the tests that pass together, in the order given."""
    return tuple(Claim(kind, key, float(p)) for key, p in holm(p_values).items() if p <= LEVEL)


def claimed(claims: Iterable[Claim], kind: Kind) -> dict[str, Claim]:
    """The claims of one kind, by the last series of each: the only one, or the one acted on."""
    return {claim.series[-1]: claim for claim in claims if claim.kind == kind}
