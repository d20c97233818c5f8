"""The instrument's own trouble flags (Tooman 2003, Tables 6 and 7)."""

from collections.abc import Iterable, Sequence

RED_FLAGS = (
    "camera does not respond",
    "CCD above 0 °C",
    "environmental housing above 49 °C",
    "coolant flow below 0.09 gal/min",
    "camera housing above 49 °C",
    "arc more than 8° off",
    "trolley more than 8° off",
    "neutral filter out of position",
    "spectral filter out of position",
    "5% or more of the pixels off scale",
    "counts below 100 in the dark region",
)
YELLOW_FLAGS = (
    "CCD above -30 °C",
    "environmental housing above 32 °C",
    "coolant flow below 0.125 gal/min",
    "camera housing above 32 °C",
    "nitrogen pressure below 2 psi",
    "arc more than 2° off",
    "trolley more than 2° off",
    "GPS clock does not respond",
    "hard disk full",
    "IP address not resolved",
    "unknown host name",
    "unknown user name",
    "unknown password",
    "files cannot be sent to the buffer computer",
    "1% or more of the pixels off scale",
    "image too dark: the shutter may have failed",
)


def decode_flags(flags: str, meanings: Sequence[str]) -> tuple[str, ...]:
    """Word the flags that are set. The last character is position 1."""
    return tuple(
        meanings[index] if index < len(meanings) else f"flag {index + 1}"
        for index, flag in enumerate(reversed(flags))
        if flag == "1"
    )


def encode_flags(positions: Iterable[int], meanings: Sequence[str]) -> str:
    """Return the header's string with these positions set, counting from 1 as the tables do."""
    raised = set(positions)
    return "".join("01"[position in raised] for position in range(len(meanings), 0, -1))
