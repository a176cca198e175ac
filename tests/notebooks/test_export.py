import pytest
from exporter.conventions import breaches
from exporter.layout import export
from exporter.myst import ExportError
from exporter.references import Book
from exporter.tooltip import tooltip
from nbformat.v4 import new_code_cell, new_notebook, new_output

GLOSSARY = (
    "# Glossary\n\n:::{glossary}\nrate\nfiring rate\n  Spikes per $\\tau$; see {eq}`eq-one`.\n:::\n"
)
EXERCISES = """
```{exercise} Hard (★, both)
:label: ex-hard
Do it.
```

```{solution-start} ex-hard
```
It is 42.

```{code-cell} ipython3
:tags: [solution]
answer = 42
```
And no more.

```{solution-end}
```

Later text.

```{code-cell} ipython3
later = 1
```
"""


def cells(project, text):
    (project.root / "book/glossary.md").write_text(GLOSSARY)
    path = project.write("c-third", f"# C. Third\n\n{text}\n")
    return export(path, Book(path.parent)).cells


@pytest.mark.parametrize(
    "myst, plain",
    [
        ("{eq}`eq-one`", "[(1.1)](01-first.ipynb#cell-id=eq-one)"),
        ("{numref}`fig-one`", "[Fig. 1.1](01-first.ipynb#cell-id=fig-one)"),
        ("$$ x $$\n\n$$ y $$ (eq-y)", "$$\ny\n\\tag{C.1}\n$$"),
        ("```{math}\n:label: eq-y\ny\n```\n{eq}`eq-y`", "[(C.1)](#eq-y)"),
        ("(here)=\n## A place\n{ref}`here`", "[A place](#here)"),
        (
            "[one](01-first.md), [](02-second.md)",
            "[one](01-first.ipynb), [2. Second](02-second.ipynb)",
        ),
        ("[words](glossary.md)", "[words](glossary.ipynb)"),
        (
            "{term}`rates <Firing rate>`",
            '[rates](glossary.ipynb#cell-id=term-rate "Spikes per τ; see (1.1).")',
        ),
        ("{cite:t}`ott`", "[Pazó and di Volo (2008)](#ott-in-c-third)"),
        ("{cite:p}`ott`", "([Pazó and di Volo, 2008](#ott-in-c-third))"),
        ("{cite:p}`ott`", "On Lorentzians. <em>Chaos</em>, 2008."),
        ("{launch}`this <coursework/a.ipynb>`", "[this](../coursework/a.ipynb)"),
        ("``{eq}`x` `` and $f[a](b)$", "``{eq}`x` `` and $f[a](b)$"),
        ("Term\n: Meaning", "- **Term**  \n  Meaning"),
        ("% a remark\nText", "# C. Third\n\nText"),
        ("```{note}\nA\n\n$$\nx\n+ y\n$$\n```", "> **Note**\n>\n> A\n>"),
        ("```{note}\n$$\nx\n+ y\n$$\n```", "> $$ x + y $$"),
        ("1. Step\n\n   $$\n   x\n   $$ (eq-x)\n2. Next", "   $$ x \\tag{C.1} $$\n"),
        (":::{dropdown} Optional: $a<b$ *so*\nWhy\n:::", "<b>Optional: $a&lt;b$ <em>so</em></b>"),
        (
            "::::{admonition} Check yourself\n:class: self-check\nQ?\n"
            ":::{dropdown} Answer\nA\n:::\n::::",
            "> <details>\n> <summary><b>Answer</b></summary>\n>\n> A\n>\n> </details>",
        ),
    ],
)
def test_translation(project, myst, plain):
    assert plain in "\n".join(cell.source for cell in cells(project, myst))


@pytest.mark.parametrize(
    "myst, complaint",
    [
        ("```{tab-set}\n```", "tab-set"),
        (":::{note}\n```{margin}\nx\n```\n:::", "margin"),
        ("{abbr}`x`", "abbr"),
        ("{eq}`eq-none`", "eq-none"),
        ("{term}`nonesuch`", "nonesuch"),
        ("{cite:t}`nobody`", "nobody"),
        ("[x](99-gone.md)", "99-gone"),
        ("x[^1]\n\n[^1]: y", "footnote"),
        ("\\begin{equation}\nx\n\\end{equation}", "LaTeX"),
        ("$$ x $$ (eq-one)", "eq-one too"),
        (EXERCISES.replace(":tags: [solution]\n", ""), "tag solution"),
    ],
)
def test_what_cannot_be_shown_is_refused(project, myst, complaint):
    with pytest.raises(ExportError, match=f"(?s)c-third.*{complaint}"):
        cells(project, myst)


@pytest.mark.parametrize(
    "myst, words",
    [
        ("a weight $J > 0$ or $J < 0$", "a weight J > 0 or J < 0"),
        (r"$\frac{1}{\pi}\frac{\Delta}{(x - a)^2 + \Delta^2}$", "1/π · Δ/((x - a)² + Δ²)"),
        (r"$V \mapsto e^{i\theta} \sqrt{\frac{a}{b}}$", "V ↦ e^(iθ) √(a/b)"),
        ('the "mean" $|Z|$ of {term}`phases <phase>`', "the “mean” ∣Z∣ of phases"),
    ],
)
def test_a_tooltip_can_be_read(myst, words):
    assert tooltip(myst) == words


def test_labels_in_one_list_lead_to_the_cell_that_holds_it(project):
    steps = "".join(f"1. Step\n\n   $$\n   x\n   $$ (eq-{name})\n" for name in "ab")
    path = project.write("03-steps", f"# 3. Steps\n\n{steps}")
    assert "(03-steps.ipynb#cell-id=eq-a)" in cells(project, "{eq}`eq-b`")[0].source
    assert export(path, Book(path.parent)).cells[0].id == "eq-a"


def test_a_notebook_ends_with_a_link_to_the_next(project):
    path = project.root / "book/01-first.md"
    assert "Next: [2. Second](02-second.ipynb)" in export(path, Book(path.parent)).cells[-1].source


def test_the_api_page_shows_the_docstrings(project):
    entries = ".. autofunction:: qifbook.checking\n\n.. autoclass:: qifbook.Trace()\n   :members:"
    _, function, result, _ = cells(project, f"```{{eval-rst}}\n{entries}\n```")
    assert function.source.startswith("### qb.checking\n\n```python\nqb.checking(statement)\n```")
    assert "\n- `statement` (*str*): The words" in function.source
    assert "#### Trace.smooth" in result.source and "Trace(" not in result.source


def test_solutions_go_last_and_are_folded(project):
    found = cells(project, EXERCISES)
    start = next(k for k, cell in enumerate(found) if cell.source.startswith("## Solutions"))
    before = "\n".join(cell.source for cell in found[:start])
    assert "Exercise C.1: Hard (★, pen and code)" in before and "later = 1" in before
    assert "42" not in before and "no more" not in before
    heading, words, code, more = found[start + 1 : start + 5]
    assert heading.source.startswith("### Solution C.1")
    assert heading.metadata["jp-MarkdownHeadingCollapsed"]
    assert "It is 42." in words.source.split("</summary>")[1]
    assert "And no more." in more.source.split("</summary>")[1]
    assert code.source == "# Solution: click to show the code\nanswer = 42"
    assert code.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}


@pytest.mark.parametrize(
    "text, check, complaint",
    [
        ("error below 0.02: True", None, "print the number"),
        ("λ ≈ 0.18", None, "must be a check"),
        ("λ ≈ 0.18", "assert x", "only blocks"),
        ("λ ≈ 0.18", "# nothing yet", "only blocks"),
        ("λ ≈ 0.18", "with qb.checking('so'):\n    x = 1", "only blocks"),
        ("λ ≈ 0.18", "with qb.checking('so'):\n    for x in 1, 2:\n        assert x", None),
    ],
)
def test_conventions(text, check, complaint):
    code = [new_code_cell(outputs=[new_output("stream", text=text)])]
    code += [new_code_cell(check, metadata={"tags": ["check"]})] if check else []
    found = list(breaches(new_notebook(cells=code)))
    assert [complaint in breach for breach in found] == [True] * bool(complaint)
