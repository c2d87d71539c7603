"""A long run, an equilibrium and a scan, in words."""

from trapline.engine.stability.equilibria import Equilibrium
from trapline.engine.stability.long_run import LongRun
from trapline.engine.stability.scan import Scan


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
    gone = [name for name in run.extinct if name != lacking]
    if not gone:
        return words
    names = " or ".join(filter(None, (", ".join(gone[:-1]), gone[-1])))
    return f"{words}, with no {names} left"


def direction(chirality: float | None) -> str | None:
    if not chirality:
        return None
    way = "counter-clockwise" if chirality > 0 else "clockwise"
    return way if abs(chirality) > 0.9 else f"mostly {way}"


def stability(equilibrium: Equilibrium) -> str:
    if not equilibrium.dimension:
        return equilibrium.kind
    shape = "line" if equilibrium.dimension == 1 else "surface"
    pull = "repelling" if equilibrium.growing else "attracting" if equilibrium.stable else "neutral"
    return f"on a {shape} of equilibria, {pull if equilibrium.eigenvalues.size else 'neutral'} here"


def scan_sentences(scan: Scan) -> list[str]:
    name = scan.name
    sentences = [
        f"The observed loop reverses between {name} = {a:.4g} and {b:.4g}."
        for a, b in scan.reversals
    ]
    for each in scan.bifurcations:
        what = {
            "Hopf": f"there is a Hopf point, with small cycles of period {each.period or 0:.4g}",
            "stability": "an equilibrium changes its stability",
            "existence": "an equilibrium with every state present appears or vanishes",
        }[each.kind]
        sentences.append(f"At {name} = {each.value:.6g} {what}.")
    return sentences or [f"The scan of {name} found no bifurcation, and no reversal of the loop."]
