"""The flags that settle an ambiguous data file, shared by the commands that read one."""

import argparse
from typing import Any


def add_data_options(parser: argparse.ArgumentParser) -> None:
    """Add --columns, --variable, --ends and --decimal."""
    group = parser.add_argument_group("for a data file that is ambiguous")
    group.add_argument(
        "--columns",
        metavar="X,VALUES",
        help="the columns of x and the values, or of the values alone, by name or counted from 1; "
        "'all' reads every number as one list",
    )
    group.add_argument("--variable", metavar="NAME", help="the variable or sheet, or X,VALUES")
    group.add_argument(
        "--ends", choices=("present", "absent"), help="whether values without x include x = 0 and l"
    )
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','"
    )


def data_options_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return those flags as keywords of `verify.read_data`."""
    return {name: getattr(arguments, name) for name in ("columns", "variable", "ends", "decimal")}
