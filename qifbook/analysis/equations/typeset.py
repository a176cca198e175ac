"""Print `Terms` as LaTeX and as plain text, as a person would write them."""

import re
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

from ...model.currents import Current, _Constant
from .terms import Expression, Line, Term, Terms

_MOST_POPULATIONS, _MOST_TERMS = 4, 12  # that are shown in full
_GREEK = {"Delta": "Δ", "Gamma": "Γ", "beta": "β", "etabar": "η̄", "tau": "τ", "ell": "ℓ"}


class _Writer:
    """What the two printers share. Each adds how to `spell` a symbol, and its `brackets`."""

    brackets: str
    doprint: Any
    spell: Any
    spelling: dict[str, tuple[str, list[str]]]  # each symbol's letter and subscripts, by its name

    def _as_ordered_terms(self, total: Expression, order: object = None) -> list[Expression]:
        terms = total.as_ordered_terms()
        return sorted(terms, key=lambda x: (x.could_extract_minus_sign(), not x.is_number))

    def _print_Symbol(self, symbol: Expression, style: str = "") -> str:
        return self.spell(*self.spelling.get(symbol.name, (symbol.name, [])))

    def _print_AppliedUndef(self, call: Expression, exp: str | None = None) -> str:
        text = f"{self._print_Symbol(call)}({self.doprint(call.args[0])})"
        return f"{text}^{{{exp}}}" if exp else text

    def _print_Float(self, number: Expression) -> str:
        return self.number(float(number))

    def number(self, x: float) -> str:
        return f"{x:.6g}"

    def product(self, term: Term) -> str:
        """Write a term with its sign in front, and its factors in their order."""
        is_negative, factors = False, []
        for factor in map(sympy.sympify, term):
            if not factor.is_Add and factor.could_extract_minus_sign():
                is_negative, factor = not is_negative, -factor
            if factor != 1:
                factors.append(factor)
        texts = [self.doprint(factor) for factor in factors] or ["1"]
        for k, factor in enumerate(factors):
            is_in_product = len(factors) > 1 and (factor.is_Add or "/" in texts[k])
            if is_in_product or (is_negative and factor.is_Add):
                texts[k] = self.brackets % texts[k]
        text = " ".join(texts)
        if text.startswith("-"):  # a sum, whose first sign joins it to the terms before
            return "- " + text[1:].lstrip()
        return ("- " if is_negative else "+ ") + text

    def right_side(self, line: Line, is_brief: bool) -> str:
        texts = [self.product(term) for term in line.terms] or ["0"]
        if is_brief:
            texts = [*texts[:4], "+ …", *texts[-2:]]
        return re.sub(r"^\+ |(?<=^-) ", "", " ".join(texts))


class _Plain(_Writer, StrPrinter):
    brackets = "(%s)"

    def spell(self, letter: str, subscripts: list[str]) -> str:
        return "_".join(_GREEK.get(part, part) for part in (letter, *subscripts))

    def _print_Pi(self, pi: Expression) -> str:
        return "π"

    def doprint(self, expression: Expression) -> str:
        return StrPrinter.doprint(self, expression).replace("**", "^").replace("*", " ")


class _Latex(_Writer, LatexPrinter):
    brackets = r"\left(%s\right)"

    def spell(self, letter: str, subscripts: list[str]) -> str:
        head, *rest = map(_latex_word, filter(None, (letter, *subscripts)))
        return f"{head}_{{{','.join(rest)}}}" if rest else head

    def number(self, x: float) -> str:
        return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{x:.6g}")


def _latex_word(word: str) -> str:
    if word in _GREEK or word in greek_letters_set - {"omicron", "lamda"}:
        return r"\bar\eta" if word == "etabar" else "\\" + word
    if len(word) < 3 and word.isalnum():
        return word
    return _as_text(word)


def _as_text(words: str) -> str:
    return r"\text{" + re.sub(r"[_\\{}$%#&^~]", " ", words) + "}"


def _shown(terms: Terms, writer: _Writer) -> tuple[list[tuple[Line, str]], list[str], str]:
    """Return the lines with their right sides, the parameters in them, and what is left out."""
    size = terms.wiring.size
    is_large = size > _MOST_POPULATIONS
    lines = [line for p in range(1 if is_large else size) for line in terms.lines(p)]
    writer.spelling = {symbol.name: spelling for symbol, spelling in terms.spelling.items()}
    rows, seen = [], set()
    for line in lines:
        is_brief = is_large and len(line.terms) > _MOST_TERMS
        rows.append((line, writer.right_side(line, is_brief)))
        for term in [*line.terms[:4], *line.terms[-2:]] if is_brief else line.terms:
            seen |= sympy.Tuple(line.time or 1, *term).atoms(sympy.Symbol, sympy.Function)
    values = []
    for symbol, value in terms.values.items():
        if symbol in seen:
            text = _describe(value, writer) if isinstance(value, Current) else writer.number(value)
            values.append(f"{writer.doprint(symbol)} = {text}")
    rest = f"and likewise for {size - 1} more populations: {len(terms.variables)} equations in all"
    return rows, values, rest if is_large else ""


def _describe(current: Current, writer: _Writer) -> str:
    if isinstance(current, _Constant):
        return writer.number(current.value)
    words = repr(current)
    return _as_text(words) if isinstance(writer, _Latex) else words


def plain(terms: Terms) -> str:
    """Return the equations as text, a line for each."""
    writer = _Plain()
    rows, values, rest = _shown(terms, writer)
    text = []
    for line, right in rows:
        left = writer.doprint(line.variable)
        if line.time is not None:
            left = f"{writer.doprint(line.time)} d{left}/dt".removeprefix("1 ")
        text.append(f"{left} = {right}")
    for k in range(0, len(values), 6):
        text.append(("     " if k else "with ") + ", ".join(values[k : k + 6]))
    return "\n".join([*text, rest]).rstrip()


def latex(terms: Terms) -> str:
    """Return the equations as an aligned environment."""
    writer = _Latex()
    rows, values, rest = _shown(terms, writer)
    text = []
    for line, right in rows:
        left = writer.doprint(line.variable)
        if line.time is not None:
            head, mark, subscript = left.partition("_")
            time = "" if line.time == 1 else writer.doprint(line.time) + r"\,"
            left = rf"{time}\dot{{{head}}}{mark}{subscript}"
        text.append(f"{left} &= {right}".replace("…", r"\dots"))
    for k in range(0, len(values), 4):
        text.append(("" if k else r"\text{with}") + r"&\quad " + r",\quad ".join(values[k : k + 4]))
    text += [rf"&\quad \text{{{rest}}}"] * bool(rest)
    return "\\begin{aligned}\n" + " \\\\\n".join(text) + "\n\\end{aligned}"
