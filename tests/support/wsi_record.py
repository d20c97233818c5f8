"""A few minutes of a simulated WSI, by night under a full moon and by day, and their products."""

import hashlib
import shutil
import tempfile
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from pathlib import Path

from retrieval.pipeline.demo import write_demo
from retrieval.pipeline.process.archive import process
from retrieval.simulate.scenario import FULL_MOON_START, Scenario

NIGHT = FULL_MOON_START + timedelta(hours=6)
DAY = FULL_MOON_START + timedelta(hours=18)
DAY_FOLDER = "sgpC1/20030910"


@dataclass(frozen=True)
class Record:
    """Sets at 06:00, 18:00 and 18:06, and single images at 18:02 and 18:04. Do not change it."""

    raw: Path
    calibration: Path
    products: Path
    keeper: tempfile.TemporaryDirectory

    def copy_products(self, folder):
        return shutil.copytree(self.products, folder / "out")

    def copy_raw(self, folder, pattern="*"):
        (folder / "raw").mkdir(parents=True, exist_ok=True)
        for path in self.raw.glob(pattern):
            shutil.copy2(path, folder / "raw")
        return folder / "raw"


@cache
def short_record():
    keeper = tempfile.TemporaryDirectory(prefix="wsi-record-")
    folder = Path(keeper.name)
    write_demo(folder, Scenario(), NIGHT, 1 / 60)
    write_demo(folder / "day", Scenario(), DAY, 7 / 60)
    shutil.copytree(folder / "day/raw", folder / "raw", dirs_exist_ok=True)
    process([folder / "raw"], folder / "calibration", folder / "products")
    return Record(folder / "raw", folder / "calibration", folder / "products", keeper)


def contents(out):
    """A digest of each product, by its path."""
    return {
        path.relative_to(out).as_posix(): hashlib.md5(path.read_bytes()).hexdigest()
        for path in out.rglob("[!.]*")
        if path.is_file() and path.parent.name != ".state"
    }


def log_text(out, stream):
    return next(out.rglob(f"*wsi{stream}C1*.asc")).read_text()
