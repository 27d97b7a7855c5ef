"""Translation of printed notation into the plain notation that the parser reads."""

import re
import unicodedata

_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|ᵅ")
_SYMBOLS = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∗∙", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("≤⩽", "<=")
    | dict.fromkeys("≥⩾", ">=")
    | dict.fromkeys("{[", "(")
    | dict.fromkeys("}]", ")")
    | dict.fromkeys("\u200b\u2060\u2061\ufeff", "")
    | {"^": "**", "ˆ": "**", "≠": "!=", "α": " alpha ", "Γ": " gamma", "√": " sqrt"}
)
# π beside a factor is a product, except after / or **, where "1/2π" has two readings.
_PRODUCT_WITH_PI = re.compile(r"(?P<before>/\s*-?|\*\*\s*-?|)\s*(?P<left>[\w.]*)π\s*(?P<right>\w*)")
_FRACTION = re.compile("[¼-¾⅐-⅞]")


def plain_notation(text: str) -> str:
    """Rewrite `^`, `π`, `−`, `t²`, `2πx`, braces and the like, as pasted from a paper."""
    text = _SUPERSCRIPTS.sub(lambda power: f"**({power[0].replace('ᵅ', 'α')})", text)
    text = _FRACTION.sub(r"(\g<0>)", text)
    text = unicodedata.normalize("NFKC", text).translate(_SYMBOLS)
    return " ".join(_PRODUCT_WITH_PI.sub(_spell_pi, text).split())


def _spell_pi(match: re.Match[str]) -> str:
    factors = filter(None, [match["left"], "pi", match["right"]])
    return match["before"] + " " + (" " if match["before"] else "*").join(factors)
