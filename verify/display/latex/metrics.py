"""The size of a piece of LaTeX in Computer Modern, and its breaking into lines.

Widths are in em and err on the wide side. An em is two digits at every size of type.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from verify.display.latex.text import OPERATORS, RELATIONS


def _by_character(widths: dict[str, float]) -> dict[str, float]:
    return {character: em for characters, em in widths.items() for character in characters}


_UPRIGHT = _by_character(
    {"il!',.:;[]`|": 0.28, "fj": 0.32, " ~": 0.335, "I()trs": 0.4, "cez": 0.45}
    | {'0123456789-*/"?': 0.5, "agoJkqvxy": 0.53, "dhnuS": 0.56, "bp": 0.58, "EFLPZ": 0.69}
    | {"wABCHNRTUVXY": 0.76, "DGKOQ+=@<>": 0.79, "m": 0.84, "M": 0.92, "W": 1.05}
)
_ITALIC = (
    _UPRIGHT
    | _by_character({"abcdefghjknopqrsuvxyz": 0.6, "ilt": 0.37, "mw": 0.88, "MW": 1.1})
    | _by_character({"ABCDEFGHIJKLNOPQRSTUVXYZ": 0.92, "-": 0.78})
)
#: Any other command is taken to be a symbol of this width.
_SYMBOL = 0.85
_COMMANDS = (
    dict.fromkeys((r"\mathrm", r"\mathbf", r"\phantom", r"\allowbreak"), 0.0)
    | dict.fromkeys((r"\mathopen", r"\mathclose"), 0.0)
    | dict.fromkeys((r"\to", r"\infty", r"\ll", r"\gg", r"\quad", r"\AE", r"\OE"), 1.02)
    | dict.fromkeys((r"\sum", r"\prod", r"\ldots"), 1.4)
    | {r"\;": 0.28, r"\mathop": 0.34, r"\times": 0.78, r"\cdot": 0.28, r"\_": 0.5}
)
_FUNCTION = re.compile(r"\\((?:arc)?(?:sin|cos|tan)h?|exp|ln|log|min|max|sup)")
#: The space that mathematics puts around a sign.
_AROUND = (
    dict.fromkeys(("=", ":", *RELATIONS.values()), 0.56)
    | dict.fromkeys(("+", "*", *OPERATORS.values()), 0.45)
    | dict.fromkeys(",;", 0.17)
)
_ADDING = ("+", "-", r"\pm")
#: A line of a formula ends best before one of these.
_SIGNS = ("=", *_ADDING, *RELATIONS.values())
#: The width of a script against that of the text, and the space after it.
_SCRIPT_SCALE, _AFTER_SCRIPT = 0.9, 0.06
#: Roots, accents and all but numerical exponents push lines apart, by up to this factor.
_TALL_LINE = 1.35
_TALL = re.compile(r"\\(sqrt|frac|int|sum|prod|surd|[^A-Za-z]\{|[uvHrc]\{)|\^(?!\{-?\d+\})")

_GROUP = r"\{[^{}]*\}"
for _ in range(6):  # A pattern cannot count braces; ours nest less deeply than this.
    _GROUP = rf"\{{(?:\\.|[^{{}}\\]|{_GROUP})*+\}}"
_COMMAND = r"\\(?:[A-Za-z]+|.)"
_SCRIPT = re.compile(rf"[_^]({_GROUP}|{_COMMAND}|.)")
_ATOM = re.compile(
    rf"\$|(?:(?P<command>{_COMMAND})(?P<arguments>(?:{_GROUP}){{0,2}})|(?P<group>{_GROUP})"
    rf"|(?P<character>[^_^](?:\{{\}})?)|(?=[_^].))(?P<scripts>(?:{_SCRIPT.pattern})*)"
)
_WORD = re.compile(rf"(?:\\.|\$(?:\\.|[^$\\])*+\$|{_GROUP}|\S)++")
_ZEROS = str.maketrans("123456789", "0" * 9)


class _Atom(NamedTuple):
    """A character or command with its arguments and scripts. No line ends inside one."""

    source: str
    width: float
    in_math: bool


def width(latex: str) -> float:
    """Return the width on one line."""
    return _width(latex.translate(_ZEROS), False, False)


def height(line: str) -> float:
    """Return the height of a line, as a multiple of the usual distance between lines."""
    return _TALL_LINE if _TALL.search(line) else 1


def words(latex: str) -> list[str]:
    """Split at the spaces outside mathematics."""
    return _WORD.findall(latex)


def wrap(latex: str, limit: float) -> list[str]:
    """Break into lines at spaces, and inside a word or formula only if that alone is too wide."""
    lines: list[str] = []
    for word in words(latex):
        first, *others = split_word(word, limit)
        if lines and width(f"{lines[-1]} {first}") <= limit:
            first = f"{lines.pop()} {first}"
        lines += [first, *others]
    return lines


def split_word(word: str, limit: float) -> list[str]:
    """Cut a word or formula into pieces no wider than `limit`."""
    if width(word) <= limit:
        return [word]
    atoms, pieces = list(_atoms(word, False, False)), []
    while (end := _best_end(atoms, limit)) < len(atoms):
        # Unlike a space, this leaves no gap in a word if TeX finds room for two pieces on a line.
        pieces.append(_joined(atoms[:end]) + r"\allowbreak" * (not atoms[end].in_math))
        atoms = atoms[end:]
    return [*pieces, _joined(atoms)]


def _best_end(atoms: list[_Atom], limit: float) -> int:
    """Return how many atoms go on a line.

    In the second half of the line, the best place is before the sign that has the fewest brackets
    around it; failing that, between two factors; failing that, the last.
    """
    used, depth, places = 0.0, 0, []
    for count, atom in enumerate(atoms):
        if count and (used > limit / 2 or used + atom.width > limit):
            is_sign = atom.in_math and atom.source.strip() in _SIGNS
            is_gap = atom.in_math and atoms[count - 1].source == " "
            places.append((not is_sign, not is_gap, depth * (is_sign or is_gap), -count))
        used += atom.width
        if used > limit and places:
            return -min(places)[-1]
        depth += (atom.source[0] in "([") - (atom.source[0] in ")]")
    return len(atoms)


def _joined(atoms: list[_Atom]) -> str:
    runs = []
    for in_math, run in groupby(atoms, lambda atom: atom.in_math):
        source = "".join("{}" * (atom.source[0] in "^_") + atom.source for atom in run)
        # After {} a leading sign is spaced as one between two terms.
        runs.append(f"${'{}' * (source.startswith(_ADDING))}{source}$" if in_math else source)
    return "".join(runs)


@lru_cache(maxsize=2**12)
def _width(latex: str, in_math: bool, in_script: bool) -> float:
    return sum(atom.width for atom in _atoms(latex, in_math, in_script))


def _atoms(latex: str, in_math: bool, in_script: bool) -> Iterator[_Atom]:
    for atom in _ATOM.finditer(latex):
        if atom[0] == "$":
            in_math = not in_math
            continue
        symbol = atom["command"] or (atom["character"] or "")[:1]
        size = _symbol_width(symbol, in_math)
        size += _AROUND.get(symbol, 0) * (in_math and not in_script)
        for group in re.findall(_GROUP, atom["arguments"] or atom["group"] or ""):
            size += _width(group[1:-1], in_math, in_script)
        for script in _SCRIPT.findall(atom["scripts"]):
            inner = script[1:-1] if script[0] == "{" else script
            size += _SCRIPT_SCALE * _width(inner, True, True) + _AFTER_SCRIPT
        # A command must not run into a letter when two formulas are joined.
        bare = in_math and atom[0] == atom["command"] and latex[atom.end() : atom.end() + 1] == "$"
        yield _Atom(atom[0] + " " * bare, size, in_math)


def _symbol_width(symbol: str, in_math: bool) -> float:
    if not symbol or (in_math and symbol == " "):
        return 0
    if function := _FUNCTION.fullmatch(symbol):
        return width(function[1]) + _COMMANDS[r"\mathop"]
    return _COMMANDS.get(symbol, (_ITALIC if in_math else _UPRIGHT).get(symbol, _SYMBOL))
