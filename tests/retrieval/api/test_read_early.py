import shutil

import retrieval
from retrieval.dataset import read_early
from retrieval.formats.frames import pictures
from tests.support.large_day import write_large_day


def test_pictures_that_taught_the_camera_are_decoded_once_with_the_same_result(
    tmp_path, monkeypatch
):
    frames, _ = write_large_day(tmp_path)
    for hour in (18, 19):
        shutil.copyfile(frames / "20240601_170000.jpg", frames / f"20240601_{hour}0000.jpg")
    decoded, decode = [], pictures.read_reduced_jpeg

    def noting(source, block_px):
        decoded.append(source.name)
        return decode(source, block_px)

    monkeypatch.setattr(pictures, "read_reduced_jpeg", noting)
    kept = retrieval.retrieve(frames)
    assert len(decoded) == 3
    monkeypatch.setattr(read_early, "_MOST_BYTES", 0)
    read_again = retrieval.retrieve(frames)
    assert len(decoded) == 3 + 6
    for one, other in zip(kept, read_again, strict=True):
        assert one.cloud_fraction == other.cloud_fraction and (one.mask == other.mask).all()
