"""A long run, an equilibrium and a scan, in words."""

import math

from trapline.engine.stability.equilibria import Equilibrium
from trapline.engine.stability.long_run import LongRun
from trapline.engine.stability.scan import Bifurcation, Scan

MOST_NAMED = 3


def outcome(run: LongRun, lacking: str = "") -> str:
    """What the run does, to follow "it", as in "settles on a cycle of period 9.77"."""
    every, end = f"{run.period or 0:.4g}", f"{run.time[-1]:.4g}"
    swinging = f", and swings about every {every}" if run.period else ""
    words = {
        "steady": "comes to rest",
        "cycle": f"cycles with a period of {every}",
        "irregular": f"swings about every {every}, without repeating itself",
        "fading": f"swings about every {every}, less each time",
        "drifting": f"has not settled by time {end}{swinging}",
        "unbounded": "grows without limit",
        "unsolved": "cannot be solved",
    }[run.kind]
    if run.chaotic:
        words = f"is chaotic{swinging}"
    gone = [name for name in run.extinct if name != lacking]
    if not gone:
        return words
    names = " or ".join(filter(None, (", ".join(gone[:-1]), gone[-1])))
    return f"{words}, with no {names} left"


def kind(run: LongRun) -> str:
    return "chaotic" if run.chaotic else run.kind


def lyapunov_sentence(run: LongRun) -> str | None:
    """Left out for a cycle of rates, whose exponent is always 0."""
    found = run.lyapunov
    if not found or not (found.exponent or found.error):
        return None
    if found.exponent * (run.step or 0) < -30 or found.exponent == -math.inf:
        return "Small differences between runs vanish at once."
    start = "Its largest Lyapunov exponent is"
    value = f"{found.exponent:.3g}"
    if found.error > 5e-3 * abs(found.exponent):
        value += f" ± {found.error:.1g}"
    if found.chaotic:
        time = 1 / found.exponent
        return f"{start} {value}: a small difference grows e-fold in a time of {time:.3g}."
    # An exponent that changes a difference by little over the whole run may well be 0.
    doubt = 3 * max(found.error, 1 / run.time[-1])
    if found.exponent < -doubt:
        return f"{start} {value}, so small differences die away."
    if run.kind in ("steady", "cycle") and found.exponent > doubt:
        return f"{start} {value}, so the least disturbance would make it leave."
    return f"{start} {value}, which does not show chaos."


def direction(chirality: float | None) -> str | None:
    if not chirality:
        return None
    way = "counter-clockwise" if chirality > 0 else "clockwise"
    return way if abs(chirality) > 0.9 else f"mostly {way}"


def stability(equilibrium: Equilibrium) -> str:
    if not equilibrium.dimension:
        return equilibrium.kind + (", alternating" if equilibrium.alternates else "")
    shape = "line" if equilibrium.dimension == 1 else "surface"
    pull = "repelling" if equilibrium.growing else "attracting" if equilibrium.stable else "neutral"
    return f"on a {shape} of equilibria, {pull if equilibrium.eigenvalues.size else 'neutral'} here"


def scan_sentences(scan: Scan) -> list[str]:
    name = scan.name
    sentences = [
        f"The observed loop reverses between {name} = {a:.4g} and {b:.4g}."
        for a, b in scan.reversals
    ]
    named = scan.bifurcations[:MOST_NAMED]
    sentences += [f"At {name} = {each.value:.6g} {change(each)}." for each in named]
    if more := len(scan.bifurcations) - len(named):
        sentences.append(f"The table of bifurcations has {more} more.")
    chaotic = [value for value, run in zip(scan.values, scan.runs, strict=True) if run.chaotic]
    if chaotic:
        low, high = min(chaotic), max(chaotic)
        where = f"from {name} = {low:.4g} to {high:.4g}" if low < high else f"{name} = {low:.4g}"
        sentences.append(
            f"It is chaotic at {len(chaotic)} of the {len(scan.runs)} values, {where}."
        )
    if not scan.searched:
        sentences.append(
            "Time or repeated events drive this model, so bifurcations are not located. "
            f"The table and the orbit diagram show what changes with {name}."
        )
    return sentences or [f"The scan of {name} found no bifurcation, and no reversal of the loop."]


def change(each: Bifurcation) -> str:
    period = f"{each.period or 0:.4g}"
    what = f"the {each.steps}-step cycle" if each.steps > 1 else "an equilibrium"
    return {
        "Hopf": f"there is a Hopf point, with small cycles of period {period}",
        "stability": "an equilibrium changes its stability",
        "existence": "an equilibrium with every state present appears or vanishes",
        "period doubling": f"{what} has a period doubling, to {2 * each.steps} steps",
        "Neimark–Sacker": f"{what} has a Neimark–Sacker point"
        + (f", with small swings of period {period}" if each.period else ""),
        "fold": f"{what} appears or vanishes, at a fold",
        "border": f"{what} meets a threshold or another cycle, and is lost",
    }[each.kind]
