"""The batched stiff integrator: RODAS, a Rosenbrock 4(3) pair (Hairer and Wanner 1996, IV.7).

With J = ∂f/∂y at the start of a step, stage i solves

    (I/(γh) − J) kᵢ = f(t + αᵢh, y + Σ aᵢⱼ kⱼ) + Σ cᵢⱼ kⱼ/h + dᵢ h ∂f/∂t.

There is no iteration, so all lanes do the same work. The last stage is the error estimate.
"""

import numpy as np

from trapline.engine.core.arrays import Floats, solved
from trapline.engine.solve.ode.lanes import Lanes
from trapline.engine.solve.ode.paths import Paths

GAMMA = 0.25
ALPHA = (0.0, 0.386, 0.21, 0.63, 1.0, 1.0)
D = (0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0)
_LAST = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895)
A = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _LAST,
    (*_LAST, 1.0),
)
C = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616),
    (
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ),
)
DENSE = (
    (
        10.12623508344586,
        -7.487995877610167,
        -34.80091861555747,
        -7.992771707568823,
        1.025137723295662,
    ),
    (
        -0.6762803392801253,
        6.087714651680015,
        16.43084320892478,
        24.76722511418386,
        -6.594389125716872,
    ),
)


def _cubic() -> Floats:
    """Rows that give the coefficients of y(θ) = y₀ + θ(y₁ − y₀) + θ(1 − θ)(p + θq)."""
    rise, (p, q) = np.array([0, *A[-1], 1]), np.pad(DENSE, ((0, 0), (1, 1)))
    return np.array([np.eye(7)[0], rise + p, q - p, -q, np.zeros(7)])


CUBIC = _cubic()
_POINTS, _CARRIED = [np.array([1.0, *row]) for row in A], [np.array(row) for row in C]


class Rodas(Lanes):
    order = 4
    cost = 2.0

    def solve(self) -> Paths:
        paths = super().solve()
        paths.stiff = True
        return paths

    def bind(self) -> None:
        self.trial, self.clock, self.rate, self.calls = self.system.bind(self.parameters)
        self.terms = np.empty((7, *self.point.shape))

    def attempt(self, size: Floats) -> tuple[Floats, Floats, Floats]:
        system, terms, shape = self.system, self.terms, self.point.shape
        flat, eye = terms.reshape(7, -1), np.eye(system.size)
        linear = system.linearised(self.parameters, system.states(self.point), self.time)
        linear[~np.isfinite(linear)] = 0
        scaled = GAMMA * size
        inverse = solved(eye - (linear[:, :-1] * scaled).transpose(2, 0, 1), eye[None])
        inverse = inverse.transpose(1, 2, 0) * GAMMA
        terms[0] = self.point
        for i in range(6):
            _POINTS[i].dot(flat[: i + 1], self.trial.reshape(-1))
            if system.rates.uses_time:
                np.add(self.time, ALPHA[i] * size, self.clock)
            for call in self.calls:
                call()
            right = size * self.rate + _CARRIED[i].dot(flat[1 : i + 1]).reshape(shape)
            if system.rates.uses_time:
                right += D[i] * size * size * linear[:, -1]
            np.einsum("ijl,jl->il", inverse, right, out=terms[i + 1])
        end = self.trial + terms[6]
        return end, terms[6] / self.tolerance, CUBIC.dot(flat).reshape(-1, size.size)
