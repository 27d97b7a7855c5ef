"""The reference solution on a user's grid, as a file that other programs read."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import spectral
from spectral.arguments import Array, one_of
from spectral.grid import tensor_grid
from spectral.presentation import supported
from spectral.problem import Problem, require_problem
from spectral.result import Estimate
from verify.display.characters import fit_encoding
from verify.files.text import PathLike
from verify.files.writing import check_target, write_atomically
from verify.tables.formats import csv_pieces
from verify.tables.layout import describe
from verify.tables.schema import package_version


def export_solution(
    problem: Problem,
    path: PathLike,
    *,
    x: Any,
    t: Any = None,
    y: Any = None,
    z: Any = None,
    rtol: float = 1e-10,
    inputs: Iterable[PathLike | None] = (),
) -> Estimate:
    """Write the reference u at every combination of the times `t` and the points `x`.

    Parameters
    ----------
    path
        ".csv" has the columns t, x, u and u_error. ".mat" and ".npz" hold arrays of those names,
        the problem and the package version. ".npy" holds u alone.
    x, y, z
        The points along each side; `y` and `z` are for rectangles and boxes.
    t
        The times; T by default.
    rtol
        As in `spectral.solve`. If it is not reached, nothing is written.
    inputs
        Files that must not be overwritten.

    Returns
    -------
    spectral.Estimate
        The array u[time, x] that was written, with its `error`.
    """
    target = check_target(path, inputs=inputs)
    writers: dict[str, Any] = {".csv": _csv, ".npy": _npy, ".npz": _npz, ".mat": _mat}
    suffix = one_of(f"the extension of {target}", target.suffix.lower(), writers)
    grid = tensor_grid(require_problem(problem), t, x=x, y=y, z=z)
    u = solution_on(problem, grid, rtol)
    write_atomically(target, writers[suffix](problem, grid, u))
    return u


def solution_on(problem: Problem, grid: dict[str, Array], rtol: float) -> Estimate:
    """Return u[time, x, ...] on a grid from `tensor_grid`."""
    times, *points = np.ix_(*grid.values())
    return spectral.solve(problem, rtol=rtol)(*points, times)


def _csv(problem: Problem, grid: dict[str, Array], u: Estimate) -> Iterator[str]:
    coordinates = (axis.ravel() for axis in np.meshgrid(*grid.values(), indexing="ij"))
    columns = dict(zip(grid, coordinates, strict=True))
    columns["u"], columns["u_error"] = supported(u.value, u.error)
    return csv_pieces(columns)


def _npy(problem: Problem, grid: dict[str, Array], u: Estimate) -> bytes:
    np.save(file := io.BytesIO(), u.value)
    return file.getvalue()


def _npz(problem: Problem, grid: dict[str, Array], u: Estimate) -> bytes:
    np.savez(file := io.BytesIO(), **_variables(problem, grid, u))
    return file.getvalue()


def _mat(problem: Problem, grid: dict[str, Array], u: Estimate) -> bytes:
    from scipy.io import savemat

    # With t a column and x a row, formulas in t and x broadcast to the shape of u.
    savemat(file := io.BytesIO(), _variables(problem, grid, u) | {"t": grid["t"][:, None]})
    return file.getvalue()


def _variables(problem: Problem, grid: dict[str, Array], u: Estimate) -> dict[str, Any]:
    statement = fit_encoding(", ".join(describe(problem)), "ascii")
    about = {"problem": statement, "version": package_version()}
    return {**grid, "u": u.value, "u_error": u.error, **about}
