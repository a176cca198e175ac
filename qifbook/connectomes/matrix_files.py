"""Named arrays from NumPy's and MATLAB's files, within a limit of size. Nothing is unpickled."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

MOST_BYTES = 100_000_000

File = Path | zipfile.Path

_PACKED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}


def check_size(size: int) -> None:
    """Refuse so many bytes, if they are too many."""
    if size > MOST_BYTES:
        raise ValueError(
            f"the data are too large, above the limit of {MOST_BYTES // 10**6} MB when unpacked; "
            "save the matrix by itself, or load it yourself and pass it to Circuit.from_matrix"
        )


def content(file: File) -> bytes:
    """Return a file's bytes, decompressed."""
    check_size(
        file.stat().st_size if isinstance(file, Path) else file.root.getinfo(file.at).file_size
    )
    with file.open("rb") as stream:
        data = stream.read(MOST_BYTES + 1)
    for magic, module in _PACKED.items():
        if data.startswith(magic):
            with import_module(module).open(io.BytesIO(data)) as stream:
                data = stream.read(MOST_BYTES + 1)
    check_size(len(data))
    return data


def from_npy(data: bytes) -> Any:
    """Return the array, having read from its header what it would take."""
    stream, npy = io.BytesIO(data), np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    check_size(math.prod(shape) * dtype.itemsize)
    if dtype.hasobject:  # a pickle could run code, so it stays unread
        return np.empty(shape, object)
    return np.load(io.BytesIO(data), allow_pickle=False)


def from_npz(archive: zipfile.ZipFile) -> dict[str, Any]:
    """Return the arrays by name, or the one matrix that ``scipy.sparse.save_npz`` wrote."""
    check_size(sum(member.file_size for member in archive.infolist()))
    arrays = {name[:-4]: from_npy(archive.read(name)) for name in archive.namelist()}
    if {"format", "shape", "data"} <= arrays.keys() and archive.fp:
        from scipy.sparse import load_npz

        archive.fp.seek(0)
        return {"weights": load_npz(archive.fp)}
    return arrays


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the arrays within a variable, each by its name in MATLAB: a.b, a{2} or a(2).b."""
    if hasattr(value, "_fieldnames"):  # a struct within a cell array of two dimensions
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _flat(f"{name}.{field}", item)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        cells = value if isinstance(value, list) else list(value.ravel("F"))
        if all(np.isscalar(cell) or getattr(cell, "size", 1) == 0 for cell in cells):
            yield name, np.array([str(cell) if np.isscalar(cell) else "" for cell in cells])
        else:
            for k, cell in enumerate(cells, 1):
                yield from _flat(name + (f"({k})" if isinstance(cell, dict) else f"{{{k}}}"), cell)
    else:
        yield name, value


def from_mat(data: bytes) -> dict[str, Any]:
    """Return the arrays by name, including those within structs and cell arrays."""
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError(
            "this is HDF5, the format of MATLAB 7.3; save it again with save(name, '-v7'), or read "
            "it with h5py"
        )
    at, size = 128, 0
    while data.startswith(b"MATLAB") and at + 8 <= len(data):  # each variable is packed by itself
        kind, length = struct.unpack_from("<II" if data[126:128] == b"IM" else ">II", data, at)
        if kind == 15:
            packed = data[at + 8 : at + 8 + length]
            size += len(zlib.decompressobj().decompress(packed, MOST_BYTES + 1))
            check_size(size)
        at += 8 + length
    variables = loadmat(io.BytesIO(data), simplify_cells=True)
    named = ((name, value) for name, value in variables.items() if not name.startswith("__"))
    return dict(array for name, value in named for array in _flat(name, value))
