"""Mathematical text for terminals that lack its characters."""

import re
import unicodedata

SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿⁱᵅᵀᵏᵐʳʲᵖᵗ]+")
SUBSCRIPTS = re.compile("[₀-₎ₐ-ₓₕ-ₜᵢⱼᵣ]+")

_ASCII = (
    dict.fromkeys("−–—─‑", "-")
    | dict.fromkeys("×·⋅", "*")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("‘’′", "'")
    | {"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "≡": "==", "±": "+/-", "→": "->", "…": "..."}
    | {"∞": "inf", "∫": "int ", "∂": "d", "√": "sqrt", "‖": "||", "∈": "in", "∑": "sum"}
    | {"✓": "+", "✗": "x", "≪": "<<", "≫": ">>", "⟨": "<", "⟩": ">", "½": "1/2"}
)


def greek_name(character: str) -> str | None:
    """Return "alpha" for α and "Gamma" for Γ; None if the character is not a Greek letter."""
    name = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "")
    if not (letter := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name)):
        return None
    word = letter[2].lower().replace("lamda", "lambda")
    return word if letter[1] == "SMALL" else word.capitalize()


def on_the_line(script: str) -> str:
    """Return superscripts or subscripts as ordinary characters."""
    return unicodedata.normalize("NFKC", script.replace("ᵅ", "α"))


def fit_encoding(text: str, encoding: str | None) -> str:
    """Return `text` as it is if `encoding` can hold it, and otherwise spelled out in ASCII."""
    try:
        text.encode(encoding or "utf-8")
    except UnicodeError:
        text = SUPERSCRIPTS.sub(lambda run: "^" + on_the_line(run[0]), text)
        text = SUBSCRIPTS.sub(lambda run: "_" + on_the_line(run[0]), text)
        return re.sub(r"[^\x00-\x7f]", lambda found: _spell(found[0]), text)
    return text


def _spell(character: str) -> str:
    if spelled := _ASCII.get(character) or greek_name(character):
        return spelled
    if unicodedata.combining(character):
        return ""
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"


def printable(text: str) -> str:
    """Return `text` on one line, without the control characters that drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def display_width(text: str) -> int:
    """Return the number of terminal columns that `text` takes."""
    if text.isascii():
        return len(text)
    spacing = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in spacing)
