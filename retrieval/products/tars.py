"""The daily tars."""

import os
import sys
import tarfile
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from retrieval.formats.common.atomic import atomic_path
from retrieval.formats.common.source import Source


def write_tar(path: Path, members: Iterable[Source], stamp: datetime) -> None:
    """Members go in under their bare names and one time stamp, so equal files make equal tars."""
    with atomic_path(path) as partial, partial.open("wb") as tar:
        for member in members:
            info = tarfile.TarInfo(member.name)
            info.size, info.mtime, info.mode = member.size, max(0, int(stamp.timestamp())), 0o644
            tar.write(info.tobuf())
            _append(member, tar)
            tar.write(bytes(-member.size % tarfile.BLOCKSIZE))
        tar.write(bytes(2 * tarfile.BLOCKSIZE))
        tar.write(bytes(-tar.tell() % tarfile.RECORDSIZE))


def _append(member: Source, tar: BinaryIO) -> None:
    """Linux copies from file to file itself, in a third of the time. What it leaves, we copy."""
    done = 0
    with member.open() as file:
        if sys.platform == "linux":
            tar.flush()
            with suppress(OSError):  # Also for a member of a tar, which is no file of its own.
                done = os.sendfile(tar.fileno(), file.fileno(), 0, member.size)
            tar.seek(0, os.SEEK_END)
        file.seek(done)
        if done + tar.write(file.read(member.size - done)) < member.size:
            raise OSError(f"{member} became shorter while it was put into a tar")
