"""When intervals should not be taken at their word, in sentences."""

from collections.abc import Iterable, Iterator

from trapline.engine.fitting.fit import Fit
from trapline.engine.inference.bootstrap import Bootstrap
from trapline.engine.inference.estimates import Estimate


def of_the_fit(found: Fit, refitted: bool, lower: float | None) -> Iterator[str]:
    if lower is not None:
        yield (
            f"Profiling came upon a lower error, {lower:.5g} against {found.error:.5g}, so this is "
            "not the best fit and the intervals are rough. Run fit with more --starts first."
        )
    elif refitted and not found.converged:
        yield "The refit's error was still falling. Fit first, and pass the result with --from."


def of_the_profiles(found: Iterable[Estimate], fitted: Fit) -> Iterator[str]:
    if fitted.verdict.fragile:
        yield (
            f"The fit is balanced on a knife edge in {fitted.verdict.fragile[0]}, and profiles are "
            "hard to trace from there."
        )
    if {"lost", "closed"} <= {ending for each in found for ending in each.endings}:
        yield "Some profiles could not be followed, so even the closed ends are rough."


def of_the_bootstrap(drawn: Bootstrap, replicates: int) -> Iterator[str]:
    if lost := replicates - drawn.parameters.shape[1]:
        yield f"{lost} of {replicates} replicates could not be refitted."
    if drawn.unsettled and not drawn.converged:
        yield (
            f"{drawn.unsettled} of {replicates} refits stopped short of their minimum, so the "
            "bootstrap gives no intervals, and the band is too narrow."
        )
