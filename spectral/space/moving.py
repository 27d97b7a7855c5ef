"""Sources on an interval whose kinks or jumps move, such as |x − t|.

They have no short separation, so each time gets a quadrature of its own, and the time factors are
the eigenfunction coefficients themselves.
"""

from functools import partial

import numpy as np

from spectral.arguments import Array
from spectral.formula import Node, evaluate
from spectral.function import Function
from spectral.landmarks import telling_expressions
from spectral.panels import WEIGHTS, panel_points, resolve
from spectral.space.basis import Basis
from spectral.space.profiles import Profiles, nodes_of
from spectral.space.separation import TOLERANCE, Separation

MAX_MOVING_MODE = 128
_CHUNK = 128


class _Coefficients:
    """The first `count` coefficients of the source as a function of time, remembered."""

    def __init__(self, source: Function, basis: Basis, count: int, size: float) -> None:
        self.source, self.basis, self.count, self.size = source, basis, count, size
        # Three waves of the highest mode to a panel are integrated to rounding. A callable needs
        # more panels, since only their nodes can find its narrow features.
        self.edges = np.linspace(0, basis.sides[0], 17 + count // 6 if source.tree else 129)
        self.noise = 0.0
        self._known: dict[float, Array] = {}

    def __call__(self, times: Array) -> Array:
        wanted = times.ravel().tolist()
        new = sorted(set(wanted) - self._known.keys())
        for start in range(0, len(new), _CHUNK):
            chunk = new[start : start + _CHUNK]
            self._known.update(zip(chunk, self._integrate(np.array(chunk)), strict=True))
        return np.array([self._known[time] for time in wanted]).reshape(*times.shape, self.count)

    def _first_edges(self, times: Array) -> tuple[Array, Array]:
        """Return edges and their time's index: even ones, and where the formula shows a feature."""
        edges = [np.tile(self.edges, times.size)]
        owners = [np.repeat(np.arange(times.size), self.edges.size)]
        x = np.linspace(0, self.edges[-1], 1025)
        for node in telling_expressions(self.source.tree) if self.source.tree else []:
            if "x" not in node.names:
                continue
            above = partial(_is_positive, node, self.source.constants)
            signs = np.broadcast_to(above(x, times[:, None]), (times.size, x.size))
            owner, cell = np.nonzero(signs[:, 1:] != signs[:, :-1])
            low, high = x[cell], x[cell + 1]
            for _ in range(50 if cell.size else 0):
                middle = (low + high) / 2
                before = above(middle, times[owner]) == signs[owner, cell]
                low, high = np.where(before, middle, low), np.where(before, high, middle)
            edges.append(high)
            owners.append(owner)
        edge, owner = np.concatenate(edges), np.concatenate(owners)
        order = np.lexsort((edge, owner))
        return edge[order], owner[order]

    def _integrate(self, times: Array) -> Array:
        (side,) = self.basis.sides
        scale = np.abs(self.source(nodes_of(self.edges), times[:, None])).max(1, initial=self.size)

        def sample(x: Array, owner: Array) -> Array:
            return (self.source(x, times[owner, None]) / scale[owner, None])[..., None]

        edges, owner = self._first_edges(times)
        panels = resolve(
            sample, edges, probes=np.empty(0), tolerance=TOLERANCE, slack=side / 64, owner=owner
        )
        shares = (panels.right - panels.left) / side
        self.noise = max(self.noise, np.bincount(panels.owner, panels.mean_errors * shares).max())
        x = panel_points(panels.left, panels.right)
        turn = np.exp(1j * np.pi / side * x)
        terms = 2 * np.outer(shares, WEIGHTS) * self.source(x, times[panels.owner, None]) + 0j
        columns: list[Array] = [
            np.bincount(panels.owner, terms.real.sum(axis=1)) / 2
        ] * self.basis.neumann
        while len(columns) < self.count:
            terms *= turn
            sums = terms.sum(axis=1)
            columns.append(
                np.bincount(panels.owner, sums.real if self.basis.neumann else sums.imag)
            )
        return np.stack(columns, axis=1)


def _is_positive(node: Node, constants: dict[str, float], x: Array, t: Array) -> Array:
    return evaluate(node, constants | {"x": x, "t": t}) > 0


def separate_by_mode(source: Function, basis: Basis, times: Array, highest: int) -> Separation:
    """Return the source cut off after mode `highest`; `times` are where it is checked."""
    (side,) = basis.sides
    k = basis.block((highest + 1 - basis.lowest,))
    size = float(np.abs(source(np.linspace(0, side, 1002)[1:-1, None], times)).max()) or 1e-300
    factors = _Coefficients(source, basis, len(k), size)
    largest = np.abs(factors(times)).max(axis=0)
    edges = np.linspace(0, side, 2 + highest // 2)
    profiles = Profiles(basis, (edges,), basis.along(0, k[:, 0], nodes_of(edges)))
    # Terms f_k/λ_k fall at least like 1/k³, so the last octave outweighs all that follows.
    octave = 2 * k[:, 0] > highest
    neglected = float(np.sum(largest[octave] / basis.eigenvalues(k[octave])))
    return Separation(profiles, factors, size, 4 * factors.noise + 2 * TOLERANCE, neglected)
