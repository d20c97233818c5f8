"""The guide's colours and names for the sky classes (Tooman 2003, Tables 2, 3 and 21)."""

import numpy as np

from retrieval.core.classes import SkyClass

Color = tuple[int, int, int]

CLASS_COLORS: dict[SkyClass, Color] = {
    SkyClass.CLEAR: (0, 0, 160),  # dark blue
    SkyClass.AEROSOL: (120, 180, 255),  # light blue
    SkyClass.MIXED: (255, 0, 255),  # magenta
    SkyClass.BRIGHT: (255, 255, 255),  # white
    SkyClass.INTERMEDIATE: (192, 192, 192),  # light grey
    SkyClass.DARK: (96, 96, 96),  # dark grey
    SkyClass.TRANSLUCENT: (144, 238, 144),  # light green
    SkyClass.OPAQUE: (0, 100, 0),  # dark green
    SkyClass.INDETERMINATE: (178, 34, 34),  # brick red
    SkyClass.UNDEFINED: (0, 0, 0),  # black
}
CLASS_LABELS: dict[SkyClass, str] = {
    SkyClass.CLEAR: "Clear",
    SkyClass.AEROSOL: "Aerosol",
    SkyClass.MIXED: "Mixed / thin",
    SkyClass.BRIGHT: "Bright",
    SkyClass.INTERMEDIATE: "Intermediate",
    SkyClass.DARK: "Dark",
    SkyClass.TRANSLUCENT: "Translucent",
    SkyClass.OPAQUE: "Opaque",
    SkyClass.INDETERMINATE: "Indeterminate",
    SkyClass.UNDEFINED: "Undefined",
}
CLASS_PALETTE = np.array([CLASS_COLORS[code] for code in SkyClass], np.uint8)
"""`CLASS_PALETTE[class_image]` is the picture."""

STAR_COLORS: dict[SkyClass, Color] = {
    SkyClass.BRIGHT: (255, 255, 255),
    SkyClass.OPAQUE: (255, 40, 40),
    SkyClass.TRANSLUCENT: (0, 200, 0),
    SkyClass.CLEAR: (60, 120, 255),
    SkyClass.INDETERMINATE: (255, 165, 0),
}
"""For the Star Flux and Star Selection graphics (§5.1.4.11)."""

_SPECTRUM_STOPS = np.array([(0, 0, 0), (0, 190, 0), (255, 0, 0), (170, 0, 255), (255, 255, 255)])
SPECTRUM = np.stack(
    [np.interp(np.linspace(0, 4, 256), range(5), channel) for channel in _SPECTRUM_STOPS.T], axis=1
).astype(np.uint8)
"""The 256 colours of the diagnostic graphics: black, green, red, purple, white."""


def to_hex(color: Color) -> str:
    return "#{:02x}{:02x}{:02x}".format(*color)
