import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

HEAD = "---\nfile_format: mystnb\nkernelspec:\n  name: python3\n  display_name: Python 3\n---\n\n"
BIB = r"""@article{ott, author = {Paz{\'o}, D. and di Volo, M.}, title = {On {L}orentzians},
  journal = {Chaos}, year = {2008}}
"""
# Each run of this cell leaves a line in the file "runs", outside the book.
FIRST = r"""# 1. First

$$ a = b $$ (eq-one)

```{code-cell} ipython3
---
tags: [hide-input]
mystnb:
  figure:
    name: fig-one
    caption: A square, after {eq}`eq-one`.
  image:
    alt: It is red.
---
from PIL import Image

import qifbook as qb

with open("../runs", "a") as file:
    print("first", file=file)
display(Image.new("RGB", (9, 9), "red"))
x = 2**0.5
print(f"x = {x:.4f}, y ≈ {x / 10:.3f} in 300 runs")
```

```{code-cell} ipython3
:tags: [check]

with qb.checking("x is the root of two"):
    assert 1.4 < x < 1.5
```
"""
SECOND = """# 2. Second

See {eq}`eq-one` and {numref}`fig-one`.

$$ c = d $$ (eq-two)

```{code-cell} ipython3
with open("../runs", "a") as file:
    print("second", file=file)
```
"""


@dataclass
class Project:
    """The real settings, scripts and extensions around two small chapters."""

    root: Path

    def write(self, name, text):
        (path := self.root / "book" / f"{name}.md").write_text(HEAD + text, "utf-8")
        return path

    def edit(self, name, old, new):
        text = (self.root / name).read_text("utf-8")
        assert old in text
        (self.root / name).write_text(text.replace(old, new), "utf-8")

    def python(self, *arguments, **settings):
        """The exit code, and all that was printed."""
        settings = os.environ | {"QIFBOOK_REPOSITORY": "", "QIFBOOK_BRANCH": ""} | settings
        settings.pop("PYTEST_ADDOPTS", None)
        command = [sys.executable, *arguments]
        run = subprocess.run(command, cwd=self.root, env=settings, capture_output=True, text=True)
        return run.returncode, run.stdout + run.stderr

    def runs(self):
        """The chapters executed since the last call."""
        file = self.root / "runs"
        names = sorted(file.read_text().split()) if file.exists() else []
        file.unlink(missing_ok=True)
        return names


@pytest.fixture
def project(tmp_path):
    for name in ("_config.yml", "conftest.py", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path)
    for folder in ("book/_ext", "book/_static", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    chapters = "".join(f"- file: book/{name}\n" for name in ("01-first", "02-second"))
    (tmp_path / "_toc.yml").write_text(f"format: jb-book\nroot: book/index\nchapters:\n{chapters}")
    (tmp_path / "book/index.md").write_text("# Home\n")
    (tmp_path / "book/references.bib").write_text(BIB)
    project = Project(tmp_path)
    project.write("01-first", FIRST)
    project.write("02-second", SECOND)
    return project
