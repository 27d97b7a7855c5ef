"""Reading a row of `check` as its user would."""

import re

_READING = re.compile(r".* (\S+) ± (\S+), (?:claimed|allowed|required) ([>≥≤]?).*?(\S+)")


def agrees_with_its_verdict(claim):
    """Whether the printed numbers alone lead to the claim's verdict."""
    if claim.measured.startswith("order"):
        order, *_, claimed = map(float, re.findall(r"[\d.]+", claim.measured))
        return claim.verdict == ("holds" if order >= claimed - 0.1 else "fails")
    value, error, relation, bound = _READING.fullmatch(claim.measured).groups()
    excess, error = float(value) - float(bound), float(error)
    room = {">": excess, "≥": excess, "≤": -excess, "": 2 * error - abs(excess)}[relation]
    return claim.verdict == ("holds" if room > 0 else "fails")
