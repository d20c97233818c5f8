"""Tells whether an entry, if it were read again, would give the same scene as it once did.

An entry's `load` is a function with all its arguments, so the fingerprint is taken of those, with
each file's content in place of its path. A new option is thereby covered from its first day.
"""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from datetime import date, datetime, timedelta, tzinfo
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from retrieval.dataset.entry import Entry
from retrieval.formats.cache.store import Store
from retrieval.formats.common.source import Source
from retrieval.sky.geometry import LazyGeometry

_PLAIN = (str, int, float, type(None), Enum, date, timedelta, tzinfo, np.generic)
_PLAINEST = frozenset((str, int, float, type(None), datetime))
_CHUNK_BYTES = 2**20


class _UnknownError(Exception):
    """No fingerprint can be given."""


class Fingerprints:
    """Those of one open dataset. Use it on one thread at a time.

    Files are taken as they were when `watch` first saw them. Once one has changed, what is in
    memory may come from either state, so the entries that use it have no fingerprint.
    """

    def __init__(self, store: Store, *, by_content: bool = True) -> None:
        """If not `by_content`, a frame is known by its size and time stamps, and is never read."""
        self._store, self._by_content = store, by_content
        self._stamps: dict[Path, str] = {}
        self._shared: list[Path] = []
        self._described: dict[int, tuple[object, str]] = {}
        self._digests: dict[str, dict[str, list[str]]] = {}
        self._unsaved: set[str] = set()
        self._may_read = True

    def watch(self, entries: Iterable[Entry]) -> bool:
        """Note these entries' files. Returns whether all that were noted before are unchanged."""
        unchanged = all(stamp == _stamp_now(path) for path, stamp in self._stamps.items())
        for entry in entries:
            for source in entry.files:
                self._stamp(source.path)
        return unchanged

    def of(self, entry: Entry, *, read: bool = True) -> str | None:
        """Unless it may `read`, give None where a file's digest is not remembered."""
        self._may_read = read
        try:
            return self._describe(entry) if entry.files else None
        except (_UnknownError, OSError):
            return None

    def hold_for(self, entries: Iterable[Entry]) -> bool:
        """Whether these entries' files, and the calibration and mask, are still as they were."""
        paths = (*self._shared, *(source.path for entry in entries for source in entry.files))
        return all(self._stamp(path) == _stamp_now(path) for path in paths)

    def save(self) -> None:
        """Remember the files' digests, so that an unchanged file is not read again."""
        while self._unsaved:
            folder = self._unsaved.pop()
            self._store.put(self._digests[folder], "digests", folder)

    def _describe(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) not in self._described:
            text = f"{type(value).__name__}({','.join(self._parts(value))})"
            # The value is kept, or another could get its id.
            self._described[id(value)] = value, _digest(text.encode(errors="surrogatepass"))
        return self._described[id(value)][1]

    def _parts(self, value: Any) -> Iterable[str]:
        kind: Any = type(value)
        if isinstance(value, Source):
            content = self._content(value) if self._by_content else self._stamp(value.path)
            return ascii((value.name, value.frame, value.offset)), content
        if isinstance(value, Path):
            return self._shared_file(value)
        if isinstance(value, np.ndarray) and value.dtype.kind != "O":
            return str((value.dtype, value.shape)), _digest(np.ascontiguousarray(value))
        if isinstance(value, FunctionType) and "<" not in value.__qualname__:
            return value.__module__, value.__qualname__
        if isinstance(value, partial):
            members: Iterable[Any] = value.func, *value.args, *value.keywords.items()
        elif isinstance(value, LazyGeometry):
            members = value.lens, value.shape
        elif is_dataclass(value):
            members = (getattr(value, name) for name in _field_names(kind))
        elif isinstance(value, Mapping):
            members = (each for item in value.items() for each in item)
        elif isinstance(value, tuple | list):
            members = value
        else:
            raise _UnknownError
        return [repr(it) if type(it) in _PLAINEST else self._describe(it) for it in members]

    def _shared_file(self, path: Path) -> Iterable[str]:
        """A calibration, a folder of them, a mask or a row table."""
        if path not in self._shared:
            self._shared.append(path)
        self._stamp(path)
        if not path.is_dir():
            return ascii(path.name), self._content(Source(path, path.stat().st_size), always=True)
        netcdf = (it for it in path.iterdir() if {".nc", ".cdf", ".nc4"} & set(_suffixes(it)))
        return [part for file in sorted(netcdf) for part in self._shared_file(file)]

    def _content(self, source: Source, *, always: bool = False) -> str:
        """Digest the whole file: a sample of it could miss an edit."""
        folder, name = os.path.split(os.path.abspath(source.path))  # noqa: PTH100
        if folder not in self._digests:
            self._digests[folder] = self._store.get("digests", folder) or {}
        digests, place = self._digests[folder], f"{name}:{source.offset}"
        stamp = self._stamp(source.path)
        if place not in digests or digests[place][0] != stamp:
            if not (self._may_read or always):
                raise _UnknownError
            digest = _digest_of_file(source)
            if _stamp_now(source.path) != stamp:
                raise _UnknownError
            digests[place] = [stamp, digest]
            self._unsaved.add(folder)
        return digests[place][1]

    def _stamp(self, path: Path) -> str:
        if path not in self._stamps:
            self._stamps[path] = _stamp_now(path)
        return self._stamps[path]


@cache
def _field_names(kind: Any) -> list[str]:
    """An entry's key is its path, which a result does not depend on."""
    return [field.name for field in fields(kind) if (kind, field.name) != (Entry, "key")]


def _suffixes(path: Path) -> Iterable[str]:
    return map(str.lower, path.suffixes)


def _stamp_now(path: Path) -> str:
    """A program can set a file's modification time back, but not the time of its last change."""
    with suppress(OSError):
        status = path.stat()
        return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
    return "absent"


def _digest(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _digest_of_file(source: Source) -> str:
    digest = hashlib.sha256()
    with source.path.open("rb") as file:
        if source.member is None:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
        file.seek(source.offset)
        for done in range(0, source.size, _CHUNK_BYTES):
            digest.update(file.read(min(_CHUNK_BYTES, source.size - done)))
    return digest.hexdigest()[:32]
