"""How close a fit is, in one sentence."""

from collections.abc import Mapping

_MOST_NAMED = 3


def explained_sentence(
    explained: Mapping[str, float | None], loss: str, *, noisy: bool = False
) -> str:
    """As in "The model explains 91% of the variation in hare and 88% in lynx." """
    model = "From the counts before each, the model" if noisy else "The model"
    shares = {name: share for name, share in explained.items() if share is not None}
    if not shares:
        return "The counts do not vary, so there is nothing to explain."
    of = "of the variation in log" if loss == "log" else "of the variation in"
    if max(shares.values()) <= 0:
        return f"{model} is no closer to the counts than a level line is."
    if len(shares) > _MOST_NAMED:
        least, most = _percent(min(shares.values())), _percent(max(shares.values()))
        return f"{model} explains from {least} to {most} {of} each of {len(shares)} series."
    (name, share), *others = shares.items()
    parts = [f"{_percent(share)} {of} {name}"]
    parts += [f"{_percent(x)} in {'log ' * (loss == 'log')}{other}" for other, x in others]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return f"{model} explains {listed}."


def _percent(share: float) -> str:
    if share <= 0:
        return "none"
    return "over 99%" if share > 0.995 else "under 1%" if share < 0.005 else f"{share:.0%}"
