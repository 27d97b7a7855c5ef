"""What the name of a column or a variable says about its content."""

import re
from collections.abc import Sequence

UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
POSITION = ("x", "xi", "xj", "xs", "xx", "xgrid", "position", "pos", "distance", "coordinate")
COUNTER = ("", "i", "j", "n", "id", "index", "idx", "no", "nr", "node", "row", "unnamed0")
# From the most telling names to the least.
_VALUE = (
    ("psi", "ψ", "psih"),
    ("u", "ut", "uh", "ufinal", "uend", "final"),
    ("value", "values", "data", "measured", "measurement", "y"),
)


def stem(name: str) -> str:
    """Return a name without its unit, case and punctuation: "X_i [m]" gives "xi"."""
    bare = UNIT.sub("", name[:200]).split("/")[0].split(".")[-1]
    return re.sub(r"[\W_]", "", bare).lower()


def position_among(names: Sequence[str]) -> int | None:
    """Return the index of the one name that means x, if there is exactly one."""
    found = [index for index, name in enumerate(names) if stem(name) in POSITION]
    return found[0] if len(found) == 1 else None


def value_among(names: Sequence[str]) -> int | None:
    """Return the index of the name that most clearly means the data, if one does."""
    for spellings in _VALUE:
        found = [index for index, name in enumerate(names) if stem(name) in spellings]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def listed(names: Sequence[str]) -> str:
    """Return a few names for a message."""
    return ", ".join(repr(name[:30]) for name in names[:12]) + (", …" if len(names) > 12 else "")
