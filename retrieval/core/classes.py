"""The sky classes of the guide's Table 10, and the coarser cover of a cloud mask."""

from enum import IntEnum


class SkyClass(IntEnum):
    CLEAR = 0
    AEROSOL = 1
    MIXED = 2
    BRIGHT = 3
    """Bright cloud in a spectral retrieval; sky that outshines its star in a density one."""
    INTERMEDIATE = 4
    DARK = 5
    TRANSLUCENT = 6
    OPAQUE = 7
    INDETERMINATE = 8
    UNDEFINED = 9


class Cover(IntEnum):
    """The values of a cloud mask file, and of painted labels."""

    NOT_JUDGED = 0
    CLEAR = 1
    THIN = 2
    OPAQUE = 3
