"""Read the text format in which GNU Octave's `save` writes by default."""

import math
import re
from dataclasses import replace

import numpy as np

from spectral.errors import InputError
from verify.files.data.matrix import Matrix, check_size, matrix_of
from verify.files.data.spelling import to_float

_VARIABLE = re.compile(r"^[#%] name: (\S+)\n[#%] type: (?:global )?(.+)$", re.MULTILINE)
_KEYWORD = re.compile(r"^[#%] (rows|columns|ndims): (\d{1,18})$", re.MULTILINE)
_REAL = re.compile(r"(float |u?int\d+ )?(matrix|scalar)|(double_)?range")


def is_octave_text(text: str) -> bool:
    """Return whether `text` declares variables as Octave does."""
    return _VARIABLE.search(text[:2000]) is not None


def parse_octave(origin: str, text: str) -> dict[str, Matrix | InputError]:
    """Return each variable, or the reason why it cannot be used."""
    heads = list(_VARIABLE.finditer(text))
    stops = [head.start() for head in heads[1:]] + [len(text)]
    variables: dict[str, Matrix | InputError] = {}
    line = 1
    for head, stop, counted in zip(heads, stops, [0, *(h.start() for h in heads)], strict=False):
        line += text.count("\n", counted, head.start())
        name, kind = head.groups()
        place = f"{origin}, variable {name!r}"
        if name in variables:
            variables[name] = InputError(f"{place}: is saved more than once; save it alone")
        elif _REAL.fullmatch(kind):
            variables[name] = _variable(place, kind, text[head.start() : stop], line)
        else:
            variables[name] = InputError(f"{place}: is of type {kind!r}, not a real matrix")
    return variables


def _variable(origin: str, kind: str, block: str, first_line: int) -> Matrix | InputError:
    cells = [
        (number, field)
        for number, line in enumerate(block.split("\n"), start=first_line)
        if not line.startswith(("#", "%"))
        for field in line.split()
    ]
    values = np.array([to_float(field) for _, field in cells])
    damaged = InputError(f"{origin}, line {first_line}: the values do not fill the declared size")
    if kind.endswith("range"):
        if len(values) < 3 or not np.isfinite(values).all() or values[2] == 0:
            return damaged
        start, limit, step = map(float, values[:3])
        count = math.floor(min(max((limit - start) / step, 0), 1e18) * (1 + 1e-14)) + 1
        check_size(origin, count)
        return matrix_of(origin, start + step * np.arange(count))
    declared = {key: int(size) for key, size in _KEYWORD.findall(block)}
    skipped = declared.get("ndims", 0)
    if skipped > 8 or not all(
        field.isdecimal() and len(field) < 19 for _, field in cells[:skipped]
    ):
        return damaged
    shape = [int(side) for side in values[:skipped]]
    shape = shape if len(shape) > 1 else [declared.get("rows", 1), declared.get("columns", 1)]
    if not 0 < math.prod(shape) == len(cells) - skipped:
        return damaged
    lines, texts = zip(*cells, strict=True)
    flat = replace(matrix_of(origin, values), lines=np.array(lines), faults=np.array(texts, object))
    return flat.rearranged(
        lambda all_: all_[skipped:].reshape(shape, order="F" if skipped else "C")
    )
