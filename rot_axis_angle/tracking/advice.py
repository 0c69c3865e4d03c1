"""What every piece of advice has: a count, and a text that names the trouble and its remedy."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Protocol


class SettingNames(Protocol):
    """Words the advice for where the user gives settings: as parameters, flags or keywords."""

    def spell(self, setting: str) -> str:
        """Return a setting's name as this user writes it, such as `--max-gap`."""

    def remedy(self, setting: str, value: str) -> str:
        """Tell this user how to set a setting that cannot change while the node runs."""

    def restart_note(self) -> str:
        """Return the words that ask for a restart, if the user runs the node."""


class Advice(ABC):
    """Describes one kind of trouble to the user, in the log, the diagnostics and the summaries."""

    count = 0  # it grows with each sign of the trouble
    is_warning = True  # false if the angles are right all the same
    is_lasting = False  # the angle stays in doubt until the memory is cleared

    @abstractmethod
    def text(self, names: SettingNames) -> str:
        """Describe the trouble and its remedy."""

    def summary(self, names: SettingNames) -> str:
        """Return what is worth saying at the end of a recording, if anything."""
        return self.text(names) if self.count else ''

    def diagnostics(self) -> dict[str, str]:
        """Return the keys and values for the stream's DiagnosticStatus."""
        return {}

    def restart(self) -> None:  # noqa: B027
        """Note that the stream's memory was cleared."""


class ReportedTrouble(Advice):
    """Advice for a trouble that other code finds, and reports with a ready text."""

    latest = ''

    def report(self, text: str) -> None:
        self.count += 1
        self.latest = text

    def text(self, names: SettingNames) -> str:
        return self.latest


def advice_lines(advice: Iterable[Advice], last_refusal: str, names: SettingNames) -> list[str]:
    """Return the text of each trouble that has occurred, and then the latest refusal, if any."""
    lines = [each.text(names) for each in advice if each.count]
    if last_refusal:
        lines.append(f'last refusal: {last_refusal}')
    return lines
