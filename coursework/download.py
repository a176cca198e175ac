"""List the files in a folder or a zip. A zip is read where it lies, and never unpacked."""

import io
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import CourseworkError
from .notebooks import Unreadable, check_size, read_bytes

LARGEST_ZIP = 10**9  # bytes, once unpacked
MOST_ENTRIES = 20_000
_BOOK = Path(__file__).parents[1]
_LITTER = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini", "icon\r"}


@dataclass(frozen=True)
class File:
    """A path from the top of the download. A folder is listed as a file in it with no name."""

    parts: tuple[str, ...]
    read: Callable[[], bytes] = bytes

    @property
    def path(self) -> str:
        return "/".join(self.parts)

    @property
    def name(self) -> str:
        return self.parts[-1]


def _text(name: str) -> str:
    # macOS stores an accent apart from its letter, and old archives hold names in other encodings.
    return unicodedata.normalize("NFC", os.fsencode(name).decode(errors="backslashreplace"))


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _LITTER


def _in_folder(folder: Path, parts: tuple[str, ...] = ()) -> list[File]:
    found = [File((*parts, ""))]
    for entry in sorted(folder.iterdir()):
        own = (*parts, _text(entry.name))
        if _is_litter(entry.name):
            continue
        # Links are followed at the top, where the instructor made them, and so cannot loop.
        if entry.is_dir() and not (parts and entry.is_symlink()) and os.access(entry, os.R_OK):
            found += _in_folder(entry, own)
        else:
            found.append(File(own, partial(read_bytes, entry)))
    return found


def _entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    check_size(entry.file_size)
    try:
        with archive.open(entry) as file:
            return file.read(entry.file_size + 1)  # no more than it declared
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise Unreadable(f"the zip does not yield it ({error})") from error


def _in_zip(source: Path | io.BytesIO, parts: tuple[str, ...] = ()) -> list[File]:
    try:
        archive = zipfile.ZipFile(source)
    except (zipfile.BadZipFile, UnicodeDecodeError, NotImplementedError) as error:
        raise Unreadable("it is neither a folder nor a whole zip") from error
    entries = archive.infolist()
    size = sum(entry.file_size for entry in entries)
    if size > LARGEST_ZIP or len(entries) > MOST_ENTRIES:
        raise Unreadable(
            f"it unpacks to {size / 1e9:.2f} GB in {len(entries)} files, and the limit is "
            f"{LARGEST_ZIP / 1e9:g} GB in {MOST_ENTRIES}; if you trust it, unpack it yourself"
        )
    found = []
    for entry in entries:
        name = entry.filename.replace("\\", "/")
        if not entry.flag_bits & 0x800:  # macOS writes UTF-8 without saying so
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        if re.match(r"/|[A-Za-z]:", name) or ".." in name.split("/"):
            raise Unreadable(f"the path {name!r} leaves its folder; every path must stay inside")
        if entry.flag_bits & 0x1:
            raise Unreadable("it has a password; unpack it yourself")
        *folders, last = map(_text, name.split("/"))
        own = (*(folder for folder in folders if folder not in ("", ".")), last)
        if not any(map(_is_litter, own)):
            found.append(File((*parts, *own), partial(_entry, archive, entry)))
    return sorted(found, key=lambda file: file.parts)


def inside(file: File) -> list[File]:
    """List a zip that a student handed in, under the same limits; or raise `Unreadable`."""
    return _in_zip(io.BytesIO(file.read()), file.parts)


def in_clones(files: list[File]) -> dict[File, str]:
    """Find what came with a student's copy of this repository, or was "added" to the book in it."""
    handouts = ("coursework", "release")
    tops = {file.parts[:-3] for file in files if file.parts[-3:-1] == handouts}
    found = {}
    for file in files:
        own = next((file.parts[k:] for k in range(len(file.parts)) if file.parts[:k] in tops), ())
        if not own or not file.name or own[:2] == handouts:
            continue
        if _BOOK.joinpath(*own).exists() or own[:2] == ("coursework", "source"):
            found[file] = "given"
        elif own[0] == "_build" or (own[0] != "coursework" and (_BOOK / own[0]).is_dir()):
            found[file] = "added"
    return found


def files(root: Path) -> list[File]:
    """List a download, without what operating systems and editors leave behind."""
    if not root.exists():
        raise CourseworkError(f"there is no folder or zip at {root}")
    try:
        return _in_folder(root) if root.is_dir() else _in_zip(root)
    except Unreadable as error:
        raise CourseworkError(f"{root} is refused: {error}") from error
