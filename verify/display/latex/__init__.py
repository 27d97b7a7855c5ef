"""LaTeX that needs only booktabs, and fits the page of the article class at 10, 11 and 12 pt.

`text`, `formulas` and `problems` write it, `metrics` measures it and breaks it into lines,
`columns` fits a table to the width of the page, and `floats` to its height. `captions` checks
what the user calls it.
"""

from verify.display.latex.captions import check_caption, check_captioned
from verify.display.latex.text import NUMBER, Typeset, latex_prose, literally

__all__ = ["NUMBER", "Typeset", "check_caption", "check_captioned", "latex_prose", "literally"]
