"""The mesh in time, chosen from the data before anything is solved."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from spectral.precise.arithmetic import Real
from spectral.precise.damping import damp
from spectral.precise.effort import Effort
from spectral.precise.elements import Data, Element
from spectral.precise.expansion import Piece, refine
from spectral.precise.poles import Poles

#: What is left unresolved further than this many elements from a pole has died out there.
_REACH = 30

Examined = list[tuple[Piece, Element]]


@dataclass(frozen=True)
class Mesh:
    """The elements, earliest first, and the finest scale of the data.

    `unresolved` is log₁₀ of the relative error that refinement had to leave, by field name.
    """

    elements: list[Element]
    shortest: Real
    unresolved: dict[str, float]


class Unresolved(Exception):
    """The data could be resolved only to `digits`."""

    def __init__(self, digits: float) -> None:
        self.digits = digits


def build_mesh(data: Data) -> Mesh:
    """Return the mesh, or raise `Unresolved` rather than spend time on one that cannot do."""
    poles = Poles(data.mu.cuts, data.source.curve.cuts, data.end)
    examined, unresolved = _resolve(data, poles)
    features = poles.with_features([piece for piece, _ in examined])
    if features and not _exhausted(data, len(examined)) and unresolved < -data.effort.digits:
        poles = features
        examined, unresolved = _resolve(data, poles)
    unresolved = max(unresolved, data.source.unresolved)
    if unresolved > -data.effort.needed:
        raise Unresolved(-unresolved)
    known = {id(piece): element for piece, element in examined}
    elements = [
        known.get(id(piece)) or data.examine(poles, piece)[0]
        for _, stretch in itertools.groupby(examined, lambda pair: poles.last_before(pair[0]))
        for piece in _damped(list(stretch), poles, data.effort)
    ]
    of_mu = max(element.error_without_source for _, element in examined) + math.log10(len(examined))
    left = dict.fromkeys(("A", "gap", "E"), min(of_mu, unresolved)) | {"B": unresolved}
    return Mesh(elements, min(piece.width for piece, _ in examined), left)


def _exhausted(data: Data, count: int) -> bool:
    return count > data.effort.most_elements or data.source.exhausted()


def _resolve(data: Data, poles: Poles) -> tuple[Examined, float]:
    examine = partial(data.examine, poles)
    finest = (data.end / 2**data.effort.bits).mid()
    return refine(poles.stretches(), examine, data.effort.digits, partial(_exhausted, data), finest)


def _damped(stretch: Examined, poles: Poles, effort: Effort) -> list[Piece]:
    """Split the stretch between two poles, to keep each rough part from each rough adjoint."""
    run = [piece for piece, _ in stretch]
    ends_at_pole = poles.to_adjoint(run[-1]) < run[-1].right - run[0].left
    if ends_at_pole:
        run = damp(run, effort.digits, effort.order)
        for piece, element in stretch[: -_REACH - 1 : -1]:
            digits = effort.digits + max(element.mu_tail, element.source_tail)
            count = _count_before(run, piece.right)
            run[count:] = damp(run[count:], digits, effort.order)
    for piece, element in stretch[:_REACH]:
        count = _count_before(run, piece.left)
        run[:count] = damp(run[:count], effort.digits + element.mu_tail, effort.order)
    return run


def _count_before(run: Iterable[Piece], time: Real) -> int:
    return sum(bool(piece.centre < time) for piece in run)
