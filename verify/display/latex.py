"""Text and numbers as LaTeX that needs no package and no particular input encoding."""

import re
import unicodedata

from verify.display.characters import SUBSCRIPTS, SUPERSCRIPTS, greek_name, on_the_line

NUMBER = re.compile(r"(?P<mantissa>[+-]?(\d+\.?\d*|\.\d+))([eE](?P<exponent>[+-]?\d+))?", re.ASCII)

_TEXT = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # At the start of a row these would be read as options of the preceding \\.
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "…": r"\ldots{}",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
}
_MATH = {"<": "<", ">": ">", "|": "|", "−": "-", "′": "'", "‖": r"\|", "½": r"\frac12"} | {
    pair[0]: "\\" + pair[1:]
    for pair in (
        *("≤le", "≥ge", "≠ne", "≈approx", "≡equiv", "±pm", "×times", "·cdot", "⋅cdot", "→to"),
        *("∞infty", "∫int", "∂partial", "√surd", "∈in", "∑sum", "≪ll", "≫gg", "⟨langle"),
        *("⟩rangle", "ℓell", "∇nabla", "✓surd", "✗times", "†dagger"),
    )
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030c\u0327", "`'^~=\"vc", strict=True))
# TeX has no commands for the Greek letters that look like Latin ones.
_LATIN_LOOKING = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_PIECE = re.compile(
    f"(?P<above>{SUPERSCRIPTS.pattern})|(?P<below>{SUBSCRIPTS.pattern})|.[\u0300-\u036f]?"
)


def latex_text(text: str) -> str:
    """Return LaTeX that prints `text`; nothing in it can act as a command."""
    return _PIECE.sub(_piece, text)


def latex_cell(text: str) -> str:
    """Return a number such as 1.5e-03 in mathematical notation, and other text escaped."""
    if not (number := NUMBER.fullmatch(text)):
        return latex_text(text)
    exponent = int(number["exponent"] or 0)
    return f"${number['mantissa']}" + (rf"\times10^{{{exponent}}}$" if exponent else "$")


def _piece(piece: re.Match[str]) -> str:
    if piece.lastgroup:
        script = " ".join(_math(character) or character for character in on_the_line(piece[0]))
        return f"${'^' if piece.lastgroup == 'above' else '_'}{{{script}}}$"
    character = piece[0][0]
    if symbol := _math(character):
        return f"${symbol}$"
    base, *marks = list(unicodedata.normalize("NFD", piece[0]))
    if base.isascii() and base.isalpha() and marks and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return _TEXT.get(character, base if base.isascii() else "?")


def _math(character: str) -> str | None:
    character = unicodedata.normalize("NFKC", character) if greek_name(character) else character
    if known := _MATH.get(character) or _LATIN_LOOKING.get(character):
        return known
    return f"\\{name}" if "Α" <= character <= "ω" and (name := greek_name(character)) else None
