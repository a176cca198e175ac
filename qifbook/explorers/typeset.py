"""Formulas in an explorer's texts. They stand between dollar signs, in Unicode: ``$V² + η̄$``."""

import re
from html import escape

_FORMULA = re.compile(r"\$(.+?)\$")
_WORDS = "sin|cos|arctan|Re|Im"
_TOKEN = re.compile(rf"(√?)({_WORDS}|[0-9]+(?:\.[0-9]+)?|\S\u0304?)([²₀]?)")


def _mathml(formula: re.Match[str]) -> str:
    parts, is_first = [], True
    for root, token, script in _TOKEN.findall(formula[1]):
        if token[0].isdigit() or token == "∞":
            part = f"<mn>{token}</mn>"
        elif re.fullmatch(_WORDS, token):
            part = f'<mo lspace="{0 if is_first else 0.17}em" rspace="0.17em">{token}</mo>'
        elif token[0].isalpha():
            part = f'<mi mathvariant="normal">{token}</mi>' if token == "Δ" else f"<mi>{token}</mi>"
        else:
            tight = ' lspace="0" rspace="0" stretchy="false"' * (is_first or token in "/|()")
            part = f"<mo{tight}>{escape(token)}</mo>"
        if script:
            tag, digit = ("msup", 2) if script == "²" else ("msub", 0)
            part = f"<{tag}>{part}<mn>{digit}</mn></{tag}>"
        parts.append(f"<msqrt>{part}</msqrt>" if root else part)
        is_first = token in "=≈<>("
    return f"<math>{''.join(parts)}</math>"


def html(text: str) -> str:
    """Return `text` as HTML, with its formulas in MathML."""
    return _FORMULA.sub(_mathml, escape(text, quote=False))


def mathtext(text: str) -> str:
    """Return `text` as matplotlib reads it."""
    text = re.sub("(.)\u0304", r"\\bar{\1}", text).replace("²", "^2").replace("₀", "_0")
    return _FORMULA.sub(lambda formula: re.sub(_WORDS, r"\\mathrm{\g<0>}\\,", formula[0]), text)


def plain(text: str) -> str:
    """Return `text` for a place that takes no markup."""
    return text.replace("$", "")
