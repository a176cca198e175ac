"""Keep compiled code on disk so that no damage to its files can outlive one fresh compile."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile


def _seal(content: bytes) -> bytes:
    return hashlib.sha256(numba.__version__.encode() + content).digest()


class _SealedFiles(IndexDataCacheFile):
    """A kernel's index and data files, each of which begins with a checksum of the rest.

    numba trusts whatever it reads, so a file cut short raises at every run, and a changed byte
    of machine code may crash the process or change a result. Here such a file counts as missing.
    The source's modification time is not consulted, since a kernel's name covers its content.
    """

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        # A full disk or a folder that is not ours costs a compile next time, and no more.
        with suppress(OSError), self._open_for_write(self._data_path(name)) as file:
            file.write(_seal(content) + content)

    def _load_data(self, name: str) -> Any:
        with suppress(Exception):  # unpickling imports classes, which may have moved since
            whole = Path(self._data_path(name)).read_bytes()
            if whole[:32] == _seal(whole[32:]):
                return pickle.loads(whole[32:])
        return None

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_index(self) -> dict[Any, str]:
        index = self._load_data(self._index_name)
        return index if isinstance(index, dict) else {}

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # Two processes that compile at once can give one file's name to two variants.
        found = super().load(key)
        return found[1] if isinstance(found, tuple) and found[0] == key else None


def protect(dispatcher: Any) -> None:
    """Make a function that numba compiles with ``cache=True`` use sealed files."""
    cache = dispatcher._cache
    cache._cache_file = _SealedFiles(cache.cache_path, cache._impl.filename_base, None)
