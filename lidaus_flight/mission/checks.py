"""The verdict on one item of the preflight."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Check:
    item: str
    verdict: Literal["pass", "warn", "FAIL"]
    detail: str  # what was found, and for a warning or a failure the remedy

    def __str__(self) -> str:
        return f"{self.verdict}  {self.item:<12} {self.detail}"


def judged(item: str, good: bool, found: str, remedy: str, otherwise: Literal["warn", "FAIL"] = "FAIL") -> Check:
    return Check(item, "pass", found) if good else Check(item, otherwise, f"{found}. {remedy}")


def failures(checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if check.verdict == "FAIL"]
