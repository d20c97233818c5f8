"""Quality grades, A to F, and the reasons that lower them."""

from collections.abc import Iterable
from dataclasses import dataclass

GRADES = "ABCDF"


@dataclass(frozen=True)
class FailedCheck:
    """A check that failed: the grade it allows at best, what was found and what was required."""

    name: str
    grade: str
    value: str
    limit: str


def lowest_grade(grades: Iterable[str]) -> str:
    return max(grades, key=GRADES.index, default="A")


def lower_grade(grade: str, steps: int) -> str:
    return GRADES[min(GRADES.index(grade) + steps, len(GRADES) - 1)]
