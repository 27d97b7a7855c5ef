"""The linear systems (ε P + λε Q) x = r of each element, for many eigenvalues at once."""

import math

import numpy as np
from scipy.linalg import lapack

from spectral.arguments import EPS, Array

#: The series is used where its ratio is below this, so that it loses at most a bit to rounding.
_LARGEST_RATIO = 0.5


class Systems:
    """The unknowns are by node and (eigenvalue, column), with a last column that is not solved for.

    `scales` has ε and λε in that shape: NumPy is twice as fast on small arrays of one shape.

    With 1/λ = centre + δ·radius, M = Q + centre·P and K = −radius·M⁻¹P, the solution is
    Σ (δK)ⁿ M⁻¹ r/(λε) = Π (1 + (δK)^(2^j)) M⁻¹ r/(λε). So where ‖K‖ is small one inverse serves
    all eigenvalues, and a few factors reach rounding. Elsewhere each has its own LU solve.
    """

    def __init__(self, memory: Array, stiffness: Array, columns: int, order: int) -> None:
        self._memory, self._stiffness, self._shape = memory, stiffness, (order, columns)
        self.scales = self._by_unknown(memory), self._by_unknown(stiffness)

    def prepare(self, P: Array, Q: Array, by_series: bool) -> None:
        """Take the matrices of all elements; `by_series` says whether to try the series."""
        self._factors, self._only = [-1] * len(P), None
        self._P, self._Q = P, Q
        if self._memory.size == 1:
            self._only = self._memory * P + self._stiffness * Q
        elif by_series and self._stiffness.all():
            reciprocals = self._memory / self._stiffness
            low, high = float(reciprocals.min()), float(reciprocals.max())
            centre, radius = (high + low) / 2, (high - low) / 2 or high
            self._inverses = np.linalg.inv(Q + centre * P)
            K = self._inverses @ (P * -radius)
            norms = np.abs(K).dot(np.ones(K.shape[2])).max(axis=1)
            self._factors = list(map(_factors_needed, norms.tolist()))
            self._powers = [(K, delta := self._by_unknown((reciprocals - centre) / radius))]
            for _ in range(1, max(self._factors)):
                K, delta = K @ K, delta * delta
                self._powers.append((K, delta))

    def solve(self, index: int, right: Array) -> Array:
        """Return x on one element."""
        if self._only is not None:
            _, _, x, singular = lapack.dgesv(self._only[index], right)
        elif (factors := self._factors[index]) < 0:
            return self._one_by_one(index, right)
        else:
            x, singular = self._inverses[index].dot(right / self.scales[1]), False
            for K, delta in self._powers[:factors]:
                x += K[index].dot(x * delta)
        return np.asarray(x * math.nan if singular else x)

    def _one_by_one(self, index: int, right: Array) -> Array:
        (order, columns), x = self._shape, np.empty(right.shape)
        pencil = np.array([self._P[index], self._Q[index]]).reshape(2, -1)
        matrices = (np.array([self._memory, self._stiffness]).T @ pencil).reshape(-1, order, order)
        known, unknown = (a[:, :-1].reshape(order, -1, columns).swapaxes(0, 1) for a in (right, x))
        unknown[:] = np.linalg.solve(matrices, known)
        return x

    def _by_unknown(self, values: Array) -> Array:
        order, columns = self._shape
        return np.concatenate([values.repeat(columns), values[:1]])[None].repeat(order, axis=0)


def _factors_needed(ratio: float) -> int:
    """Return the least j with ratio^(2^j) below rounding, or −1 if the series is not to be used."""
    if not ratio <= _LARGEST_RATIO:
        return -1
    return math.ceil(math.log2(math.log(EPS / 4) / math.log(max(ratio, EPS / 4))))
