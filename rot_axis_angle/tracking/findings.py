"""Advice as data: the record of a trouble, and what watches a stream for one.

`pipeline/wording.py` turns each record into a sentence.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

Level = Literal[
    'info',  # worth knowing, but expected or soon over
    'warning',
    'lasting',  # the angle stays in doubt until homing, or until the memory is cleared
]
Facts = Mapping[str, object]


@dataclass(frozen=True)
class Finding:
    """One kind of trouble that has occurred."""

    kind: str  # the key of the phrase that names it
    count: int = 1  # it grows with each sign of the trouble
    level: Level = 'warning'
    details: tuple[str, ...] = ()  # the keys of the phrases that follow, such as its remedy
    facts: Facts = field(default_factory=dict)  # the numbers and names that those phrases quote

    @property
    def is_warning(self) -> bool:
        return self.level != 'info'


class Watcher:
    """Watches a stream for one kind of trouble. Asking for its findings changes nothing."""

    kind: str
    level: Level = 'warning'
    count = 0

    def findings(self) -> list[Finding]:
        if not self.count:
            return []
        return [Finding(self.kind, self.count, self.level, self.details(), self.facts())]

    def details(self) -> tuple[str, ...]:
        return ()

    def facts(self) -> Facts:
        return {}

    def diagnostics(self) -> dict[str, str]:
        """Return the keys and values for the stream's DiagnosticStatus."""
        return {}

    def restart(self) -> None:
        """Note that the stream's memory was cleared."""


class ReportedTrouble(Watcher):
    """Counts a trouble that other code finds, and keeps what was said of the latest."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._details: tuple[str, ...] = ()
        self._facts: Facts = {}

    def report(self, *details: str, **facts: object) -> None:
        self.count += 1
        self._details = details
        self._facts = facts

    def details(self) -> tuple[str, ...]:
        return self._details

    def facts(self) -> Facts:
        return self._facts


def findings_of(watchers: Iterable[Watcher]) -> list[Finding]:
    return [finding for watcher in watchers for finding in watcher.findings()]


def refusal_findings(last_refusal: str) -> list[Finding]:
    """Return the finding for a stream's latest refusal, if it has had one."""
    if not last_refusal:
        return []
    return [Finding('refusal', level='info', facts={'refusal': last_refusal})]
