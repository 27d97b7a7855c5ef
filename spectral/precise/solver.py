"""A, B and the gap to any number of digits, with error estimates from a second solve."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb

from spectral.arguments import Array, points_in
from spectral.errors import AccuracyError, InputError
from spectral.precise.arithmetic import (
    BITS_PER_DIGIT,
    Real,
    magnitude,
    midpoints,
    power_of_ten,
    to_mpf,
    vector,
    working_precision,
)
from spectral.precise.attempt import Attempt, solve_once, spectrum
from spectral.precise.callables import require_all_digits
from spectral.precise.effort import Effort
from spectral.precise.formulas import constant, exact_number
from spectral.problem import Problem
from spectral.result import Modes

MAX_VALUES = 1_000_000
MAX_TIMES = 2000
_MOST_REFINEMENTS = 4
#: An estimate must be this many digits below the last digit asked for, so that it rounds safely.
_MARGIN = 1
_PROGRESS_STEPS = 1000
_FIELDS = ("A", "B", "gap", "E", "A_error", "B_error", "gap_error", "E_error")

Progress = Callable[[int, int], None]
Fields = dict[str, Array]


def solve_precisely(
    problem: Problem,
    k: Array,
    eigenvalues: Sequence[Any] | None,
    digits: int,
    progress: Progress | None = None,
) -> Modes:
    """Return the modes `k`, of shape (modes, dimension), at T; see `spectral.solve_modes`."""
    if problem.mu.tree is None:
        require_all_digits(problem.mu, (problem.T,))
    if problem.source.tree is None:
        require_all_digits(problem.source, (*problem.sides, problem.T))
    given = None if eigenvalues is None else list(eigenvalues)
    return _Solver(problem, k.copy(), given, digits).at(problem.T, progress)


class _Solver:
    """Solves for each time separately, so that no value depends on the other times asked for."""

    def __init__(self, problem: Problem, k: Array, given: list[Any] | None, digits: int) -> None:
        self.problem, self.k, self.given, self.digits = problem, k, given, digits
        self.bits = math.ceil((digits + 15) * BITS_PER_DIGIT)

    def at(self, times: Any, progress: Progress | None = None) -> Modes:
        typed = np.array(times, dtype=object)
        if typed.size > MAX_TIMES or typed.size * len(self.k) > MAX_VALUES:
            raise InputError(
                f"with digits, the limits are {MAX_TIMES:,} times and {MAX_VALUES:,} values; "
                f"got {len(self.k):,} modes at {typed.size:,} time(s)"
            )
        with working_precision(self.bits):
            moments = [self._time(time) for time in typed.flat]
            solved: dict[object, tuple[Fields, str]] = {}
            for time, moment in zip(typed.flat, moments, strict=True):
                if moment.man_exp() not in solved:
                    solved[moment.man_exp()] = self._solve(time, progress)
            rows = [solved[moment.man_exp()] for moment in moments]
            result = self._modes([fields for fields, _ in rows], moments, typed.shape)
        if progress:
            progress(_PROGRESS_STEPS, _PROGRESS_STEPS)
        for _, complaint in rows:
            if complaint:
                raise AccuracyError(complaint, result)
        return result

    def _time(self, typed: Any) -> Real:
        """Return a time exactly as typed, except that the double nearest T stands for T."""
        time, final = exact_number("a time", typed), constant(self.problem.exact["T"])
        points_in("times", float(time), self.problem.T)
        is_final = isinstance(typed, float) and typed == self.problem.T
        return final if is_final or time > final * (1 - arb(2) ** (8 - self.bits)) else time

    def _solve(self, time: Any, progress: Progress | None) -> tuple[Fields, str]:
        """Return the fields at one time, and what is wrong with them, if anything."""
        if self._time(time) == 0:
            return _at_the_start(len(self.k)), ""
        step = 5 + self.digits // 25
        fine = self._attempt(time, self.digits + _MARGIN + 2, 0, progress)
        effort = fine.effort.digits + step
        for number in range(1, _MOST_REFINEMENTS + 1):
            coarse, fine = fine, self._attempt(time, effort, number, progress)
            errors = _errors(coarse, fine)
            reached, name, index = _weakest(fine, errors)
            missing = self.digits + _MARGIN - reached
            stalled = fine.unresolved > max(-self.digits - _MARGIN, coarse.unresolved - 1)
            if missing <= 0 or stalled:
                break
            effort += max(step, math.ceil(min(missing, self.digits / 2 + 10)))
        fields = fine.values | {f"{field}_error": error for field, error in errors.items()}
        return fields, self._complaint(time, reached, name, index) if missing > 0 else ""

    def _attempt(self, time: Any, digits: int, number: int, progress: Progress | None) -> Attempt:
        def report(fraction: float) -> None:
            # Two solves nearly always suffice; later ones share what is left of the bar.
            start, end = (
                (0, 0.4) if number == 0 else (1 - 0.6 / number**3, 1 - 0.6 / (number + 1) ** 3)
            )
            if progress:
                with working_precision(effort.bits):
                    progress(
                        int((start + fraction * (end - start)) * _PROGRESS_STEPS), _PROGRESS_STEPS
                    )

        effort = Effort(digits, self._guard(self._time(time)))
        with working_precision(effort.bits):
            eigenvalues = spectrum(self.problem, self.k, self.given)
            return solve_once(self.problem, self.k, eigenvalues, self._time(time), effort, report)

    def _guard(self, time: Real) -> int:
        """Return the digits that may cancel: in B for a small λ, and in ∫1/μ for a small μ."""
        lowest = min(filter(None, spectrum(self.problem, self.k, self.given)), default=arb(1))
        small = -magnitude(lowest) - self.problem.alpha * magnitude(time)
        stiff = magnitude(time / self.problem.mu_min) if self.problem.mu_min else 0
        return 12 + math.ceil(max(0, small) + max(0, stiff))

    def _complaint(self, time: Any, reached: float, name: str, index: int) -> str:
        mode = "" if name == "E" else f" for k = {', '.join(map(str, self.k[index]))}"
        return (
            f"{name}{mode} at t = {float(self._time(time)):.12g} reached "
            f"{math.floor(max(reached - _MARGIN, 0))} of the {self.digits} digits asked for; "
            "ask for fewer, give mu and the source as formulas, or list their jumps and kinks in "
            "breakpoints. The data must be integrable and must not oscillate without end"
        )

    def _modes(self, rows: list[Fields], moments: list[Real], shape: tuple[int, ...]) -> Modes:
        def export(values: Any, *trailing: int) -> Any:
            numbers = vector(to_mpf(value, self.bits) for value in np.ravel(values))
            return numbers.reshape((*shape, *trailing))[()]

        fields = {}
        for name in _FIELDS:
            per_mode = () if name.startswith("E") else (len(self.k),)
            fields[name] = export([row[name] for row in rows], *per_mode)
        eigenvalues = spectrum(self.problem, self.k, self.given)
        return Modes(
            problem=self.problem,
            k=(self.k[:, 0] if self.k.shape[1] == 1 else self.k).copy(),
            eigenvalues=vector(map(to_mpf, eigenvalues)),
            t=export(vector(moments)),
            digits=self.digits,
            _at=self.at,
            **fields,
        )


def _at_the_start(count: int) -> Fields:
    zeros, ones = np.full(count, arb(0)), np.full(count, arb(1))
    errors = {"A_error": zeros, "B_error": zeros, "gap_error": zeros, "E_error": zeros[:1]}
    return {"A": ones, "B": zeros, "gap": zeros, "E": ones[:1], **errors}


def _scales(attempt: Attempt) -> Fields:
    scales = {name: midpoints(abs(values)) for name, values in attempt.values.items()}
    return scales | {"B": np.maximum(scales["B"], attempt.B_scale)}


def _errors(coarse: Attempt, fine: Attempt) -> Fields:
    """Return the change between two solves, which is the error of the coarser, with a floor.

    The floor covers agreement by chance, and whatever the data left unresolved.
    """
    floor = power_of_ten(-coarse.effort.digits - 2) + power_of_ten(fine.unresolved + 1)
    return {
        name: midpoints(2 * abs(fine.values[name] - coarse.values[name]) + scale * floor)
        for name, scale in _scales(fine).items()
    }


def _weakest(attempt: Attempt, errors: Fields) -> tuple[float, str, int]:
    """Return the fewest digits that any value has, with its field and its index."""
    return min(
        (magnitude(scale) - magnitude(error) if error != 0 else math.inf, name, index)
        for name, scales in _scales(attempt).items()
        for index, (scale, error) in enumerate(zip(scales, errors[name], strict=True))
    )
