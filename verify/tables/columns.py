"""The decimal columns of a table."""

from collections.abc import Iterator, Mapping

import numpy as np

from spectral.arguments import Array
from verify.tables.digits import supported


class Columns(Mapping[str, Array]):
    """Arrays of decimal strings by name.

    Writing out a million values takes ten times as long as solving for them. So `numbers`, the
    (values, errors) of a quantity, become text only when all their rows are asked for.
    """

    def __init__(
        self,
        texts: Mapping[str, Array],
        numbers: Mapping[str, tuple[Array, Array]] | None = None,
        digits: int | None = None,
    ) -> None:
        self._texts, self._digits = dict(texts), digits
        self._numbers = {
            quantity: np.stack([np.ravel(values), np.ravel(errors)])
            for quantity, (values, errors) in (numbers or {}).items()
        }
        self._names = [*texts, *(q + suffix for q in self._numbers for suffix in ("", "_error"))]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Array:
        if name in self._names and name not in self._texts:
            self._texts |= self._rounded(name.removesuffix("_error"), slice(None))
        return self._texts[name]

    def take(self, rows: Array | list[int]) -> dict[str, Array]:
        """Return every column at some rows only."""
        taken = {name: texts[rows] for name, texts in self._texts.items()}
        for quantity in self._numbers.keys() - taken.keys():
            taken |= self._rounded(quantity, rows)
        return taken

    def _rounded(self, quantity: str, rows: Array | list[int] | slice) -> dict[str, Array]:
        values, errors = self._numbers[quantity][:, rows]
        printed, bounds = supported(values, errors, self._digits)
        return {quantity: printed, f"{quantity}_error": bounds}
