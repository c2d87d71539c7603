"""From trophic interaction strengths to AR coefficients (Stenseth et al. 1997, Eqs. 3–5).

A strength `ab` is the change in the log growth rate of a for a unit rise in the log of b. The
hare h lies in a chain between vegetation v and predators p, and follows an AR(3); the lynx l and
the hare form a pair, and follow an AR(2). The paper's footnotes give the coefficients, which are
those of the characteristic polynomial of the identity plus the matrix of strengths.
"""

from collections.abc import Mapping

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError

PAIR = ("hh", "hl", "lh", "ll")
CHAIN = ("vv", "vh", "hv", "hh", "hp", "ph", "pp")


def ar_coefficients(strengths: Mapping[str, float]) -> Floats:
    """The AR coefficients for a pair or a chain. A strength that is left out is zero."""
    if not np.isfinite(list(strengths.values())).all():
        raise InputError("Every interaction strength must be a finite number.")
    if set(strengths) <= set(PAIR):
        hh, hl, lh, ll = (strengths.get(name, 0.0) for name in PAIR)
        return np.array([2 + hh + ll, hl * lh - (1 + ll) * (1 + hh)])
    if not set(strengths) <= set(CHAIN):
        raise InputError(
            f"The strengths {', '.join(strengths)} are not those of one food chain. Use "
            f"{', '.join(PAIR)} for a pair, or {', '.join(CHAIN)} for three levels."
        )
    vv, vh, hv, hh, hp, ph, pp = (strengths.get(name, 0.0) for name in CHAIN)
    own = vv + hh + pp
    return np.array(
        [
            3 + own,
            -3 - 2 * own - vv * hh - vv * pp - hh * pp + vh * hv + hp * ph,
            (1 + vv) * (1 + hh) * (1 + pp) - (1 + vv) * hp * ph - (1 + pp) * vh * hv,
        ]
    )
