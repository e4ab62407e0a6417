"""Undo what word processors, PDFs and web pages do to TOML and to formulas.

None of these characters is valid outside quotes or a comment, so no valid text changes its meaning.
"""

import re

_SPACES = "\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"
_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff"
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_LINE_BREAKS = "\u0085\u2028\u2029\x0b\x0c"
_PLAIN = str.maketrans(
    dict.fromkeys(_SPACES, " ")
    | dict.fromkeys(_INVISIBLE, "")
    | dict.fromkeys(_DASHES, "-")
    | dict.fromkeys(_LINE_BREAKS, "\n")
)
_OPERATORS = str.maketrans({"×": "*", "·": "*", "∗": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="})

_DOUBLE = '"“”„«»'
_SINGLE = "'‘’‚"
_CURLY = rf"[{_DOUBLE}](?P<double>[^{_DOUBLE}\n]*)[{_DOUBLE}]|[{_SINGLE}](?P<single>[^{_SINGLE}\n]*)[{_SINGLE}]"
_TOML_TEXT = r"""#[^\n]*|"{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'"""
_FORMULA_TEXT = r"""`[^`]*`|"[^"]*"|'[^']*'"""
_TOML_PIECES = re.compile(rf"(?P<kept>{_TOML_TEXT})|{_CURLY}|[^\x20-\x7e]", re.DOTALL)
_FORMULA_PIECES = re.compile(rf"(?P<kept>{_FORMULA_TEXT})|{_CURLY}|[^\x20-\x7e]")


def plain(text: str) -> str:
    """With ordinary spaces, hyphens and line breaks, and without invisible characters."""
    return text.translate(_PLAIN)


def plain_toml(text: str) -> str:
    """Plain between its strings, and with straight quotes around them. What they hold stays as typed."""
    return _TOML_PIECES.sub(_plain_piece, text)


def plain_formula(text: str) -> str:
    """The same for a formula, whose operators may be typeset too."""
    return _FORMULA_PIECES.sub(_plain_piece, text)


def _plain_piece(piece: re.Match[str]) -> str:
    if piece["kept"] is not None:
        return piece["kept"]
    if piece["double"] is not None:
        return f'"{piece["double"]}"'
    if piece["single"] is not None:
        return f"'{piece['single']}'"
    return plain(piece[0]).translate(_OPERATORS)
