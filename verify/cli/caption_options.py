"""--caption and --label, for every command that can write LaTeX."""

import argparse
from typing import TypedDict


class Captioning(TypedDict):
    """The keywords of the same names, as every `save` takes them."""

    caption: str | None
    label: str | None


def add_caption_options(parser: argparse.ArgumentParser) -> None:
    """Add --caption and --label."""
    add = parser.add_argument_group("a table that is saved as LaTeX").add_argument
    add("--caption", metavar="TEXT", help="its caption, as plain text (default: its title)")
    add("--label", metavar="NAME", help=r"the name by which \ref finds it, as in tab:errors")


def captioning_from(arguments: argparse.Namespace, suffix: str = "") -> Captioning:
    """Return the two options. The `suffix` tells the labels of several tables apart."""
    return {"caption": arguments.caption, "label": arguments.label and arguments.label + suffix}
