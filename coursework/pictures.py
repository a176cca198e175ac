"""Bring the files that a student's answers link to, or that came with them, before the marker."""

import base64
import hashlib
import html
import io
import posixpath
import re
from contextlib import suppress
from dataclasses import replace
from functools import cache
from urllib.parse import unquote

from PIL import Image, ImageOps

from . import students
from .download import File
from .notebooks import Cell, Unreadable
from .submissions import Submission

_TYPES = {"png": "png", "jpg": "jpeg", "jpeg": "jpeg", "gif": "gif", "webp": "webp"}
_TYPES["svg"] = "svg+xml"
_FILE = rf"\.(?:{'|'.join(_TYPES)}|heic|tiff?|bmp|pdf)"
_LINK = re.compile(
    rf"""(?P<before>\]\(\s*|<img\b[^>]*?\bsrc\s*=\s*["']?|^[ ]*\[[^\]\n]+\]:[ ]*)
    <?(?P<target>[^\n"<>\]]*?{_FILE})\b>?""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)


@cache
def _smaller(data: str) -> str:
    picture = Image.open(io.BytesIO(base64.b64decode(data)))
    picture.thumbnail((1280, 1280), reducing_gap=1)
    upright = ImageOps.exif_transpose(picture).convert("RGBA")
    paper = Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright)
    paper.convert("RGB").save(file := io.BytesIO(), "JPEG", quality=60)
    return base64.b64encode(file.getvalue()).decode()


def for_reading(bundle: dict[str, str]) -> dict[str, str]:
    """Scale a large picture down. Marks are tied to the original, so this is for display alone."""
    for kind, data in bundle.items():
        if kind.startswith("image/") and len(data := "".join(data)) > 200_000:
            with suppress(OSError, ValueError, Image.DecompressionBombError):
                return {"image/jpeg": _smaller(data)}
    return bundle


def digest(file: File) -> str:
    with suppress(Unreadable):
        return hashlib.sha256(file.read()).hexdigest()
    return file.name


def _stamp(file: File) -> students.Origin:
    return students.by_system(file.parts) or students.Origin(students.called(""), file.name)


def _find(target: str, submission: Submission) -> File | None:
    """Look beside the notebook, and then among the student's files under any folder or upload."""
    path = posixpath.normpath(posixpath.join(posixpath.dirname(submission.file), target))
    for file in submission.extras + submission.strays:
        if file.path == path:
            return file
    name = posixpath.basename(target).casefold()

    def fits(own: str) -> bool:
        again = students.original(own) + posixpath.splitext(own)[1]
        return name in (own, again) or own.endswith((f" {name}", f"_{name}"))

    found = [file for file in submission.extras if fits(_stamp(file).name.casefold())]
    # The latest upload, or else the closest name.
    return max(found, key=lambda file: _stamp(file).upload or -len(file.name), default=None)


def _attachment(file: File) -> dict[str, str] | None:
    kind = _TYPES.get(file.name.rpartition(".")[2].lower())
    try:
        return {f"image/{kind}": base64.b64encode(file.read()).decode()} if kind else None
    except Unreadable:
        return None


def embed(cell: Cell, submission: Submission, used: set[str], lost: list[str]) -> Cell:
    """Attach the pictures that a cell links to. Add their paths to `used`, or links to `lost`."""
    if cell.kind == "code":
        return cell
    given = cell.raw.get("attachments")
    attachments = dict(given) if isinstance(given, dict) else {}

    def attach(link: re.Match[str]) -> str:
        target = unquote(link["target"]).replace("\\", "/")
        name = target.removeprefix("attachment:")
        if re.match("https?:|data:", target) or (name != target and name in attachments):
            return link[0]
        file = _find(name, submission)
        if not file or not (picture := _attachment(file)):
            lost.append(name)
            return link[0]
        used.add(file.path)
        name = f"linked-{len(attachments)}"
        attachments[name] = picture
        return f"{link['before']}attachment:{name}"

    source = _LINK.sub(attach, cell.source)
    if source == cell.source:
        return cell
    source = re.sub(r"(?<!!)(\[[^\[\]]*\]\(attachment:linked-)", r"!\1", source)
    return replace(cell, source=source, raw=cell.raw | {"attachments": attachments})


def _described(picture: re.Match[str]) -> str:
    words = re.search(r'\balt="([^"]+)"', picture[0])
    return f"[picture: {words[1].replace('<', '&lt;') if words else 'see the original'}]"


def shown(file: File) -> Cell | None:
    """Return a cell that shows a picture or a typed text, or None for another kind of file."""
    title = f"`{_stamp(file).name}`\n\n"
    if picture := _attachment(file):
        raw = {"attachments": {"picture": picture}, "picture": next(iter(picture.values()))}
        return Cell("", "markdown", f"{title}![](attachment:picture)", raw)
    if not re.search(r"(^(online)?text\.html|\.txt|\.md)$", _stamp(file).name, re.IGNORECASE):
        return None
    try:
        text = file.read().decode("utf-8-sig")
    except (Unreadable, UnicodeDecodeError):
        return None
    if file.name.endswith(".html"):
        # Canvas stores a typed formula as a picture, with the LaTeX as its description.
        text = re.sub(r'<img\b(?:[^>"]|"[^"]*")*>', _described, text)
        text = html.unescape(re.sub(r"(?s)<head\b.*?</head>|<[^>]*>", " ", text))
    return Cell("", "markdown", title + re.sub(r"(?m)^[ \t]+", "", text).strip())
