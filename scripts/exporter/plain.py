"""Turn MyST into the Markdown that GitHub, JupyterLab, VS Code, Colab and nbconvert all show.

That is CommonMark with tables, dollar signs, \\tag and <details>. Whatever has no translation
here is an error, and never reaches a reader as raw text.
"""

import ast
import posixpath
import re
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt

from .myst import Block, ExportError, blocks
from .references import Book, Target
from .tooltip import tooltip

ADMONITIONS = {
    *("admonition", "attention", "caution", "danger", "error"),
    *("hint", "important", "note", "seealso", "tip", "warning"),
}
MATH = r"(?<!\\)\$\$.+?\$\$|(?<!\\)\$.+?(?<!\\)\$"
INLINE = re.compile(
    r"\{(?P<role>[\w:+-]+)\}(?P<ticks>`+)(?P<content>.+?)(?P=ticks)"
    r"|(?P<code>`+).+?(?P=code)"
    rf"|(?P<math>{MATH})"
    r"|(?P<empty>\[)?\]\((?P<address>[^()\s]+)\)"
    r"|(?P<footnote>\[\^\w+\])",
    re.S,
)


def anchor(label: str) -> str:
    return f'<a id="{label}"></a>'


def indented(text: str, first: str, rest: str) -> str:
    """Prefix each line. A formula goes on one line, or Jupyter would take the prefix for TeX."""

    def one_line(found: re.Match) -> str:
        return " ".join(re.sub(r"(?<!\\)%.*", "", found[0]).split()) if found["math"] else found[0]

    lines = INLINE.sub(one_line, text).split("\n")
    prefixed = [first + lines[0], *(rest + line if line else rest.rstrip() for line in lines[1:])]
    return "\n".join(prefixed)


def folded(summary: str, body: str, attributes: str = "") -> str:
    """Closed until it is clicked. Markdown is not read inside <summary>, so that is HTML."""
    parts = re.split(f"({MATH})", summary)
    render = MarkdownIt().renderInline
    summary = "".join(escape(part) if k % 2 else render(part) for k, part in enumerate(parts))
    return f"<details{attributes}>\n<summary><b>{summary}</b></summary>\n\n{body}\n\n</details>"


def listing(file: Path, options: dict) -> str:
    """The source that `{literalinclude}` shows: a function or class, or the lines before a text."""
    source, name = file.read_text("utf-8"), options.get("pyobject")
    if "end-before" in options:
        return source[: source.index(options["end-before"])].rpartition("\n")[0].rstrip()
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name:
            first = min(part.lineno for part in [node, *node.decorator_list])
            return "\n".join(source.split("\n")[first - 1 : node.end_lineno])
    raise ExportError(f"{{literalinclude}} needs :end-before: or a :pyobject: that {file.name} has")


class Translator:
    """Translates the text of one page, and notes in `cited` the keys that it cites."""

    def __init__(self, book: Book, page: str) -> None:
        self.book, self.page, self.cited = book, page, set()

    def local(self, name: str) -> str:
        """An anchor of this page alone. JupyterLab seeks one in all the tabs that are open."""
        return f"{name}-in-{self.page}"

    def text(self, myst: str) -> str:
        return "\n".join(map(self.block, blocks(myst))).strip("\n")

    def block(self, block: Block) -> str:
        if block.kind == "text":
            return self.inline(block.body)
        if block.kind == "verbatim":
            return block.body
        plain = self._block(block)
        if name := block.options.get("name"):
            plain = f"{anchor(name)}\n\n{plain}"
        if not block.indent:
            return f"\n{plain}\n"
        rest = re.sub("[^>]", " ", block.indent)
        gap = rest.rstrip() + "\n" if rest == block.indent else ""  # none before a bullet
        return f"{gap}{indented(plain, block.indent, rest)}\n{rest.rstrip()}"

    def _block(self, block: Block) -> str:
        kind, title = block.kind, self.inline(block.argument)
        if kind == "silent":
            return ""
        if kind == "heading":
            return f"{block.argument} {self.inline(block.body)}"
        if kind == "target":
            return anchor(block.body)
        if kind == "math":
            tex, label = f"{block.argument}\n{block.body}".strip(), block.options.get("label")
            if not label:
                return f"$$\n{tex}\n$$"
            return f"{anchor(label)}\n\n$$\n{tex}\n\\tag{{{self.target(label).number}}}\n$$"
        if kind in ("code", "code-block"):
            return f"```{block.argument}\n{block.body}\n```"
        if kind == "literalinclude":
            source = listing(self.book.folder / block.argument, block.options)
            return f"```python\n{source}\n```"
        if kind == "dropdown":
            return folded(title or "More", self.text(block.body))
        if kind in ADMONITIONS:
            body = block.body
            if kind != "admonition":
                title = kind.replace("seealso", "see also").capitalize()
                body = f"{block.argument}\n{body}"
            if "dropdown" in block.options.get("class", ""):
                return folded(title, self.text(body))
            return indented(f"**{title}**\n\n{self.text(body)}", "> ", "> ")
        if kind == "amsmath":
            raise ExportError("put a LaTeX environment between $$ and $$, with a label after it")
        raise ExportError(f"a notebook cannot show {{{kind}}} here; see docs/writing.md")

    def inline(self, myst: str) -> str:
        return INLINE.sub(self._inline, myst)

    def _inline(self, found: re.Match) -> str:
        if found["role"]:
            return self.role(found["role"], " ".join(found["content"].split()))
        if found["address"]:
            address, title = self.link(found["address"])
            return f"[{title}]({address})" if found["empty"] else f"]({address})"
        if found["footnote"]:
            raise ExportError(f"a notebook cannot show the footnote {found[0]}")
        return found[0]

    def target(self, label: str) -> Target:
        if label not in self.book.targets:
            raise ExportError(f"nothing in the book has the label {label}")
        return self.book.targets[label]

    def address(self, label: str) -> str:
        page = self.target(label).page
        return ("" if page == self.page else f"{page}.ipynb") + f"#{label}"

    def link(self, address: str) -> tuple[str, str]:
        """Where a Markdown link leads from a notebook, and the title of what is there."""
        file, _, fragment = address.partition("#")
        page = file.removesuffix(".md") or self.page
        if re.match(r"[a-z]+:", address):
            return address, address
        if (label := fragment or file) in self.book.targets and page in (self.page, label):
            return self.address(label), self.role_words(label)
        if page not in self.book.titles:
            if not (self.book.folder / file).exists():
                raise ExportError(f"the link {address} leads nowhere")
            return address, file
        file = f"{page}.ipynb" if file else ""
        if not fragment:
            return file, self.book.titles[page]
        for heading in self.book.headings[page]:
            if fragment == re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-"):
                slug = heading.replace(" ", "-").replace("(", "%28").replace(")", "%29")
                return f"{file}#{slug}", heading
        return self.address(fragment), self.role_words(fragment)

    def role_words(self, label: str) -> str:
        target = self.target(label)
        words = {"equation": "({})", "figure": "Fig. {}", "exercise": "Exercise {}"}
        return words[target.kind].format(target.number) if target.number else target.title

    def role(self, name: str, content: str) -> str:
        explicit = re.fullmatch(r"(.+?)\s*<([^<>]+)>", content)
        words, label = explicit.groups() if explicit else ("", content)
        if name in ("eq", "numref", "ref"):
            number = self.target(label).number
            words = words.replace("%s", number).replace("{number}", number)
            return f"[{words or self.role_words(label)}]({self.address(label)})"
        if name == "doc":
            address, title = self.link(posixpath.basename(label) + ".md")
            return f"[{words or title}]({address})"
        if name == "term":
            if label.lower() not in self.book.terms:
                raise ExportError(f"the glossary has no term {label!r}")
            entry, definition = self.book.terms[label.lower()]
            numbered = r"\{(eq|numref|ref)\}`(.+?)`"
            definition = re.sub(numbered, lambda found: self.role(*found.groups()), definition)
            return f'[{words or label}]({self.address(entry)} "{tooltip(definition)}")'
        if name in ("cite", "cite:p", "cite:t"):
            return self.citation(name == "cite:t", [key.strip() for key in content.split(",")])
        if name in ("launch", "download"):
            path = posixpath.relpath(label, self.book.folder.name) if name == "launch" else label
            return f"[{words or posixpath.basename(label)}]({path})"
        if name == "math":
            return f"${content}$"
        if name in ("sub", "sup", "kbd"):
            return f"<{name}>{escape(content)}</{name}>"
        raise ExportError(f"a notebook cannot show the role {{{name}}}; see docs/writing.md")

    def citation(self, in_text: bool, keys: list[str]) -> str:
        form = "[{} ({})](#{})" if in_text else "[{}, {}](#{})"
        links = [form.format(*self.book.cite(key), self.local(key)) for key in keys]
        self.cited.update(keys)
        return ", ".join(links) if in_text else f"({'; '.join(links)})"
