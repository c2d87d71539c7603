"""A first model for a record, to edit: it already observes the record's series at their sizes."""

import numpy as np

from trapline.engine.core.record import Record

_ONE = """\
# Logistic growth
dN/dt = r*N*(1 - N/K)

observe {0} = N

r = {rate:.3g}  # growth rate
K = {sizes[0]:.3g}  # carrying capacity
N(0) = {starts[0]:.4g}
"""
_TWO = """\
# Prey H and predator P
dH/dt = r*H - a*H*P
dP/dt = b*H*P - d*P

observe {0} = H
observe {1} = P

r = {rate:.3g}  # growth rate of the prey
a = {a:.3g}  # attack rate
b = {b:.3g}  # predators born per meeting
d = {rate:.3g}  # death rate of the predator
H(0) = {starts[0]:.4g}
P(0) = {starts[1]:.4g}
"""


def template(record: Record, names: tuple[str, ...]) -> str:
    """For the first two of `names`, prey first."""
    names = names[:2]
    series = [record.series[name] for name in names]
    counts = [y[y > 0] if (y > 0).any() else np.ones(1) for y in series]
    sizes = [float(each.mean()) for each in counts]
    rate = 12 / (float(np.ptp(record.time)) or 1)
    quoted = [
        n if n.isidentifier() and n.isascii() else '"{}"'.format(n.replace('"', '""'))
        for n in names
    ]
    return (_TWO if len(names) > 1 else _ONE).format(
        *quoted,
        rate=rate,
        sizes=sizes,
        starts=[float(each[0]) for each in counts],
        a=rate / sizes[-1],
        b=rate / sizes[0],
    )
