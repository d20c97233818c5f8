"""Small image files, written as cameras write them."""

import numpy as np
from astropy.io import fits
from PIL import ExifTags, Image


def ramp(rows=24, cols=32, top=60000, dtype=np.uint16):
    """An image in which every pixel differs, so that any flip or cut shows."""
    return np.linspace(0, top, rows * cols).reshape(rows, cols).astype(dtype)


def write_fits(path, pixels=None, cards=None):
    unit = fits.PrimaryHDU(ramp() if pixels is None else pixels)
    unit.header.update(cards or {})
    unit.writeto(path)
    return path


def write_jpeg(path, pixels=None, tags=None, gps=None, orientation=None):
    exif = Image.Exif()
    for name, value in (tags or {}).items():
        exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base[name]] = value
    for name, value in (gps or {}).items():
        exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS[name]] = value
    if orientation:
        exif[ExifTags.Base.Orientation] = orientation
    pixels = ramp(top=255, dtype=np.uint8) if pixels is None else pixels
    Image.fromarray(pixels).save(path, "JPEG", exif=exif, quality=95)
    return path
