import io
import os
import tarfile
from datetime import UTC, datetime

import pytest

from retrieval.formats.common.source import Source, find_sources
from retrieval.products.tars import write_tar

STAMP = datetime(2003, 9, 17, tzinfo=UTC)
CONTENTS = {"empty": b"", "block": bytes(range(256)) * 2, "é" * 60: b"odd" * 7001}


def loose_files(folder):
    for name, content in CONTENTS.items():
        (folder / name).write_bytes(content)
    return [Source.of(folder / name) for name in CONTENTS]


def as_the_library_writes_it():
    with io.BytesIO() as file:
        with tarfile.open(fileobj=file, mode="w") as tar:
            for name, content in CONTENTS.items():
                info = tarfile.TarInfo(name)
                info.size, info.mtime = len(content), int(STAMP.timestamp())
                tar.addfile(info, io.BytesIO(content))
        return file.getvalue()


@pytest.mark.parametrize("system_copies", [True, False])
def test_a_tar_of_files_or_of_members_is_the_librarys(tmp_path, monkeypatch, system_copies):
    def refuse(*_):
        raise OSError("not on this file system")

    if not system_copies:
        monkeypatch.setattr(os, "sendfile", refuse, raising=False)
    write_tar(tmp_path / "first.tar", loose_files(tmp_path), STAMP)
    write_tar(tmp_path / "second.tar", find_sources([tmp_path / "first.tar"])[0], STAMP)
    assert (tmp_path / "first.tar").read_bytes() == as_the_library_writes_it()
    assert (tmp_path / "second.tar").read_bytes() == as_the_library_writes_it()


def test_a_member_that_shrank_leaves_no_tar(tmp_path):
    members = loose_files(tmp_path)
    (tmp_path / "block").write_bytes(b"cut")
    with pytest.raises(OSError, match="block became shorter"):
        write_tar(tmp_path / "day.tar", members, STAMP)
    assert not (tmp_path / "day.tar").exists()
