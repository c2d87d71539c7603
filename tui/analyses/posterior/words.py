"""What a posterior's report says: of convergence, of the priors, and of the likelihood."""

from collections.abc import Iterable, Iterator

from trapline.engine.core.spelling import spell
from trapline.engine.inference.posterior.diagnostics import MOST_RHAT, enough
from trapline.engine.inference.posterior.marginals import DECIDED, MOVED
from trapline.engine.inference.posterior.posterior import Posterior

MOST_NAMES = 8
SCATTER = {
    "peak": "normal",
    "plain": "normal",
    "relative": "normal, in proportion to each count",
    "log": "lognormal",
    "poisson": "Poisson",
    "negbin": "negative binomial",
}


def lead(found: Posterior, stopped: bool) -> str:
    sample = found.sample
    if not sample.finished:
        doing = "drawing" if sample.thin else "warming up"
        state = f"Stopped while {doing}" if stopped else f"Still {doing}"
        return f"{state}, after {sample.steps:,} steps. These figures are not yet to be trusted."
    if not found.converged:
        return (
            f"The chains have not converged in {sample.steps:,} steps, so these figures are not "
            "to be trusted."
        )
    least = _rounded(min(each.ess for each in found.values.values()))
    worth = f"The chains converged, and their draws are worth at least {least} independent ones."
    return " ".join([worth, *_peaks(found), *prior_sentences(found)])


def decided(found: Posterior) -> list[str]:
    """The values and terms whose answer comes largely from the priors."""
    return [
        name
        for name, each in (found.values | found.derived).items()
        if each.prior_share >= DECIDED or abs(each.prior_shift) >= MOVED
    ]


def prior_sentences(found: Posterior) -> Iterator[str]:
    every, names = found.values | found.derived, decided(found)
    if spread := [name for name in names if every[name].prior_share >= DECIDED]:
        yield f"The priors, more than the counts, decide {_listed(spread)}."
    if moved := [name for name in names if name not in spread]:
        yield f"The priors move {_listed(moved)} by half a standard deviation or more."
    if not names:
        yield "The counts, more than the priors, decide every value."


def failures(found: Posterior) -> Iterator[str]:
    """Why a finished run has not converged, and what to do."""
    sample = found.sample
    if found.converged or not sample.finished:
        return
    names = [*found.values, "the log-density"]
    told = {
        "apart": f"Chains that began apart still disagree (R-hat over {MOST_RHAT}) on",
        "slow": f"The draws are worth fewer than {enough(found.plan.chains):,} independent ones, "
        "in the middle or the tails, for",
        "drifting": "The chains were still drifting in",
        "lingering": "Chains stick in the far tails of",
    }
    reasons = []
    for fault, words in told.items():
        if failed := [n for n, d in zip(names, sample.diagnoses, strict=True) if fault in d.faults]:
            reasons.append(f"{words} {_listed(failed)}.")
    if sample.unreached:
        beyond = _listed(names[place] for place in sample.unreached)
        reasons.append(f"The posterior goes on beyond the draws of {beyond}.")
    yield " ".join(reasons[:2])
    yield (
        f"Allow more steps, as with {spell('steps', 5 * found.plan.most_steps)}. If the counts "
        f"cannot tell some values apart, narrow their priors, or hold one with {spell('fix')}."
    )


def likelihood(found: Posterior) -> str:
    problem = found.problem
    if problem.model.noisy:
        return (
            "The likelihood is the model's own, with its process noise. It comes from a Gaussian "
            "filter, which is an approximation unless the model is linear on the scale of its "
            "noise; fit checks it. The bands are for new runs from the start."
        )
    if problem.model.has_likelihood:
        return (
            "The equations are taken as exact, and the counts scatter as the model's ~ lines say."
        )
    told = (
        "The model does not say how its counts scatter, so the likelihood comes from the "
        f"{problem.loss} loss: the equations are exact, and the noise is independent and "
        f"{SCATTER[problem.loss]}."
    )
    added = [name for name in found.values if name not in problem.model.parameters]
    what = "size" if problem.loss == "negbin" else "standard deviation"
    if added and problem.grouping:
        unit = ", as a share of each one's largest count" if problem.loss == "peak" else ""
        return f"{told} The groups share a {what}{unit}, which is drawn too: {_listed(added)}."
    return f"{told} Each series' {what} is drawn too: {_listed(added)}." if added else told


def _peaks(found: Posterior) -> Iterator[str]:
    if split := [name for name, each in found.values.items() if each.peaks]:
        peaks = found.values[split[0]].peaks
        where = ", ".join(f"{share:.0%} near {median:.3g}" for median, share in peaks)
        yield (
            f"There are separate peaks in {_listed(split)}, which a mean hides: "
            f"{split[0]} has {where}."
        )


def _rounded(size: float) -> str:
    """Down, to two figures."""
    unit = 10 ** max(len(str(int(size))) - 2, 0)
    return f"{int(size) // unit * unit:,}"


def _listed(names: Iterable[str]) -> str:
    *most, last = names
    if len(most) >= MOST_NAMES:
        most, last = most[: MOST_NAMES - 1], f"{len(most) - MOST_NAMES + 2} more"
    return f"{', '.join(most)} and {last}" if most else last
