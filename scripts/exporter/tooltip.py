"""A definition of the glossary as bare words, which is all that a link's tooltip can show."""

import re
import unicodedata

SIGNS = {
    **{"infty": "∞", "to": "→", "mapsto": "↦", "pm": "±", "sqrt": "√", "times": "×", "ell": "ℓ"},
    **{"approx": "≈", "sum": "Σ", "int": "∫", "partial": "∂", "cdot": "·", "sim": "∼", "mid": "∣"},
    **{"le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "ne": "≠", "ll": "≪", "gg": "≫"},
    **{"langle": "⟨", "rangle": "⟩", "propto": "∝", "dots": "…", "quad": " "},
    **{name: name for name in ("sin", "cos", "tan", "arctan", "tanh", "exp", "ln", "log")},
}
ACCENTS = {"bar": "\u0304", "dot": "\u0307", "tilde": "\u0303", "hat": "\u0302"}
RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
GROUP = r"(\{[^{}]*\}|[^\s{}])"  # an argument with no braces inside it


def sign(found: re.Match) -> str:
    """The character for a command of TeX. One that has none keeps its backslash, for a test."""
    case = "CAPITAL" if found[1][0].isupper() else "SMALL"
    name = found[1].removeprefix("var").upper().replace("LAMBDA", "LAMDA")
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {name}")
    except KeyError:
        return SIGNS.get(found[1], found[0])


def operand(group: str) -> str:
    """An argument without its braces, in brackets if it has more than one symbol."""
    text = group.strip("{}").strip()
    return text if re.fullmatch(r"\d+|.[\u0300-\u036f]?[⁰¹²³⁴-⁹]*", text) else f"({text})"


def in_one_line(tex: str) -> str:
    text = re.sub(r"\\(?:math[a-z]+|text|operatorname)\{([^{}]*)\}", r"\1", tex)
    text = re.sub(r"\\(?:left|right)\b|\\[,;! ]", "", text)
    text = re.sub(r"\\([A-Za-z]+)", sign, text)
    text = re.sub(
        rf"\\({'|'.join(ACCENTS)}) ?{GROUP}", lambda f: f[2].strip("{}") + ACCENTS[f[1]], text
    )
    text = re.sub(r"\^(\d|\{-?\d+\})", lambda f: f[1].strip("{}").translate(RAISED), text)
    before = None
    while text != before:  # from the innermost braces outwards
        before = text
        text = re.sub(r"([_^√])(\{[^{}]*\})", lambda f: f[1] + operand(f[2]), text)
        text = re.sub(
            rf"\\[td]?frac ?{GROUP}{GROUP}(?=(\\[td]?frac|\w)?)",
            lambda f: f"{operand(f[1])}/{operand(f[2])}" + " · " * bool(f[3]),
            text,
        )
    return re.sub("[{}]", "", text).replace("*", "∗")


def tooltip(myst: str) -> str:
    text = re.sub(r"\{[\w:]+\}`(.+?)(\s*<[^`]*>)?`", r"\1", " ".join(myst.split()))
    text = re.sub(r'\[(.*?)\]\([^\s()]*( ".*?")?\)', r"\1", text)
    text = re.sub(r"\$(.+?)\$", lambda found: in_one_line(found[1]), text)
    # A straight quote would end the tooltip, and a bar the table's cell that its link is in.
    text = re.sub(r'"(.*?)"', r"“\1”", text).replace("|", "∣")
    return re.sub(r'[*`"]', "", text)
