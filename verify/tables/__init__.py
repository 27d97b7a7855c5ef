"""Reference tables that others can cite, and u(x, t) on a grid."""

from verify.tables.findings import Recomputation
from verify.tables.loading import load_table
from verify.tables.recomputation import recompute
from verify.tables.reference import ReferenceTable, reference_table
from verify.tables.solution import export_solution

__all__ = [
    "Recomputation",
    "ReferenceTable",
    "export_solution",
    "load_table",
    "recompute",
    "reference_table",
]
