"""True errors and estimates of the double-precision solver on the 50-digit reference cases."""

import numpy as np

import spectral
from tests.support.laplace import distance
from tests.support.reference import CASES
from verify.display.table import Column, Table

LABELS = {
    "paper": "A, the paper's example",
    "A": "A, relative",
    "gap": "gap, relative",
    "B": "B, relative to max f/λ_k",
}


def main() -> None:
    found: dict[str, list[tuple[float, float]]] = {label: [] for label in LABELS}
    for name, case in CASES.items():
        # The extra modes make the solver interpolate, which is its less exact path.
        k = [row["k"] for row in case["modes"]] + list(range(1, 1000))
        modes = spectral.solve_modes(spectral.Problem(**case["problem"]), k)
        for index, row in enumerate(case["modes"]):
            for field in row.keys() & LABELS:
                scale = row["B_scale"] if field == "B" else float(row[field])
                error = distance(getattr(modes, field)[index], row[field]) / scale
                found[field].append((error, getattr(modes, f"{field}_error")[index] / scale))
                if field == "A" and name.startswith("paper"):
                    found["paper"].append(found[field][-1])
    rows = [
        (LABELS[field], *np.max(pairs, axis=0), np.divide(*np.transpose(pairs)).max())
        for field, pairs in found.items()
    ]
    columns = [Column("True error", format=".0e"), Column("Estimate", format=".0e")]
    print(Table(["", *columns, Column("True error/estimate", format=".2f")], rows).markdown())


if __name__ == "__main__":
    main()
