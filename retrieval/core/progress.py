"""How long work reports its progress and is cancelled."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the fraction done and the step in hand. It raises `Cancelled` to stop the work."""


class Cancelled(Exception):
    """The user stopped the work."""


def no_progress(fraction: float, step: str) -> None:
    """Report nothing: the default for callers that do not watch."""
