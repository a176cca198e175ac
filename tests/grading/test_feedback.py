"""What the student and the marker read."""

import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image

from coursework import likeness, typeset
from coursework.answers import gather
from coursework.submissions import Submission

from .classroom import place


def test_a_page_shows_each_question_with_its_answer_mark_and_comment(room):
    room.hand_in("ann/quiz.ipynb", double="return x + 1", why="As $x^2$. <script>go()</script>")
    room.grade()
    room.type("written", "why-3", mark="3", comment=r"Why is $\pi > 0$?")
    room.grade()
    page = (room.marks / "feedback" / "ann.html").read_text()
    order = ["The double", "Write it.", "return x + 1", "0 of 2", "The square", "3 of 3"]
    order += ["Question why-3", "Explain.", "<msup>", "3 of 4", "Why is", "<math"]
    assert re.search(".*".join(map(re.escape, order)), page, re.DOTALL)
    assert not re.search(r"\$|<script|model answer|check-|== 49", page)
    assert "Explain." in json.dumps(room.answers())


def test_a_photograph_is_scaled_down_and_turned_upright(room):
    noise = np.random.default_rng(0).integers(160, 256, (1500, 2000, 3), dtype=np.uint8)
    turned = Image.Exif()
    turned[0x0112] = 6
    Image.fromarray(noise).save(file := io.BytesIO(), "JPEG", quality=95, exif=turned)
    data = base64.b64encode(file.getvalue()).decode()

    def paste(cells):
        cells[place(cells, "why-3")]["attachments"] = {"my page.jpg": {"image/jpeg": data}}

    why = f"![](attachment:my%20page.jpg) ![](b.jpg) <img src='data:image/jpeg;base64,{data}'>"
    room.hand_in("ann/quiz.ipynb", why=why, edit=paste)
    room.put("ann/b.jpg", file.getvalue())
    room.grade()
    page = (room.marks / "feedback" / "ann.html").read_text()
    shown = re.findall(r'src="data:image/jpeg;base64,([^"]+)', page)
    assert [Image.open(io.BytesIO(base64.b64decode(x))).size for x in shown] == [(960, 1280)] * 3
    assert (room.marks / "answers-quiz.ipynb").stat().st_size < len(data) / 2


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_every_formula_of_an_assignment_is_typeset(course, number):
    for cell in course[number].master.values():
        if cell.kind == "markdown":
            assert not re.findall(r".{0,30}(?:\\\w|\$|&amp;).{0,30}", typeset.text(cell.source))


def test_broken_tex_is_shown_as_it_was_typed():
    assert r"<code>\left( x &lt;</code>" in typeset.text(r"$\left( x <$")


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_the_masters_answers_are_recognised_without_their_markers(course, number):
    own = course[number]
    cells = [
        type(c)(c.name, c.kind, re.sub(r"###.*|(?s:\*\*Rubric.*)", "", c.source))
        if c.is_answer
        else own.handout[c.name]
        for c in own.master.values()
    ]
    copied = Submission("ann", own, "a", cells)
    untouched = Submission("bob", own, "b", list(own.handout.values()))
    likeness.note([copied, untouched], gather([copied, untouched]))
    (note,) = copied.notes
    assert note.startswith("Matches the master") and "code-" in note and "written-" in note
    assert untouched.notes == ["The handout is untouched."]
