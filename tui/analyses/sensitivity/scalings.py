"""What the data can determine, in words and tables (Deng 2018, section 2.4 and Table 2)."""

import math
from collections.abc import Mapping
from dataclasses import asdict

from trapline.engine.core.spelling import spell
from trapline.engine.inference.identifiability import Identifiability, Scaling, product
from trapline.tui.report.content import Block, Table

MOST_LISTED = 3


def summary(known: Identifiability) -> str:
    free, count = len(known.free), len(known.scalings)
    if not free:
        return "Every value is fixed."
    if known.count == free:
        return "No scaling or trade-off hides any value from the data."
    if not known.count:
        return "No data could determine any free value."
    more = known.count - len(known.determined)
    leave = "1 scaling leaves" if count == 1 else f"{count} scalings leave"
    cause = f"{leave} the observations unchanged. " if count else ""
    return (
        f"{cause}Of the {free} free values, data could determine {len(known.determined)} alone, "
        f"and {more} combination{'s' * (more != 1)} of the rest."
    )


def determined_part(known: Identifiability, name: str) -> str:
    """What of this value the data determine."""
    if name not in known.free:
        return "(fixed)"
    if name in known.idle:
        return "nothing"
    if name in known.unknowable:
        return "only in combination"
    return product(known.combinations[name]) if name in known.combinations else "itself"


def sentences(known: Identifiability) -> list[str]:
    told = [_scaling_sentence(each) for each in known.scalings]
    if len(known.trade_offs) > MOST_LISTED:
        names = [name for name in known.free if any(name in each for each in known.trade_offs)]
        told.append(
            f"{', '.join(names)} can change together, in {len(known.trade_offs)} independent ways, "
            "with no effect at these times."
        )
    else:
        told += map(_trade_off_sentence, known.trade_offs)
    if known.idle:
        told.append(f"The observations do not depend on {', '.join(known.idle)}.")
    if known.stepwise:
        told.append(f"Only a large enough change in {', '.join(known.stepwise)} has any effect.")
    return told


def blocks(known: Identifiability, values: Mapping[str, float]) -> list[Block]:
    said = " ".join(sentences(known))
    told: list[Block] = [said] if said else []
    rows = []
    for name in known.free:
        powers = {each.factor: each.powers[name] for each in known.scalings if name in each.powers}
        if powers:
            rows.append((name, values[name], product(powers)))
    if not rows:
        return told
    factors = " and ".join(each.factor for each in known.scalings)
    fix = spell("fix", known.anchors)
    note = f"Any positive {factors} will fit equally well. To choose, use {fix}."
    return [*told, Table("Scalings", ("name", "value", "times"), rows, note)]


def data(known: Identifiability) -> dict[str, object]:
    return {
        "free_scalings": len(known.scalings),
        "scalings": [asdict(each) for each in known.scalings],
        "determinable": known.count,
        "determined": known.determined,
        "determined_products": list(known.combinations.values()),
        "trade_offs": known.trade_offs,
        "idle": known.idle,
        "stepwise": known.stepwise,
    }


def _scaling_sentence(scaling: Scaling) -> str:
    names, powers = list(scaling.powers), list(scaling.powers.values())
    if len(names) == 2 and abs(powers[0]) == abs(powers[1]):
        what = "product" if powers[0] == -powers[1] else "ratio"
        return f"Of {names[0]} and {names[1]}, only the {what} is determined."
    verb = "are determined only in combination" if names[1:] else "is not determined"
    cause = f"Nothing observed sets the unit of {', '.join(scaling.states)}, so"
    return f"{cause if scaling.states else 'By a scaling,'} {', '.join(names)} {verb}."


def _trade_off_sentence(changes: Mapping[str, float]) -> str:
    names, sizes = list(changes), list(changes.values())
    what = f"{', '.join(names)} can change together with no effect"
    if len(names) == 2 and math.isclose(abs(sizes[1]), 1, rel_tol=1e-3):
        kind = "sum" if sizes[1] < 0 else "difference"
        what = f"Of {names[0]} and {names[1]}, only the {kind} is determined"
    return f"{what}; this was found numerically, and is no change of units."
