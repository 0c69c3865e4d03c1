"""Tries the ways in which one field could be read, and keeps the rotations that it holds."""

from contextlib import suppress
from typing import BinaryIO

from ...analysis.rotation_log import RotationLog
from ...bags.bag import Topic
from ...core.errors import InvalidRotation, UserError
from ...inputs.field_input import FieldInput, LooksLikeDegrees
from ...inputs.field_path import with_selection
from ...inputs.interface import MessageReader
from ...messages.description import FieldType, Message
from ...settings.offline import stream_name
from ...settings.table import StreamSettings
from .candidates import Candidate, Reading
from .found import Found

_REMEDIES = {
    'all zero': ' Have the driver fill it, or for an IMU run a fusion filter',
    'badly scaled': '; if the driver scales it, set --tolerance above that length',
}

# Choices such as header.frame_id=left, which together select the messages of one body.
Selections = tuple[str, ...]


class _Attempt:
    """One reading of one field."""

    def __init__(
        self, message_type: FieldType, field: str, reading: Reading, file: BinaryIO
    ) -> None:
        self.reading, self.log = reading, RotationLog(file)
        self.refusal: InvalidRotation | None = None
        self.settings = StreamSettings('s', 'flags').changed({'field': field, **reading.settings})
        self.input = FieldInput(self.settings)
        self.reader: MessageReader = self.input.reader(self.input.topics[0], message_type)

    def is_doubtful(self) -> bool:
        return any(each.count for each in self.input.advice if isinstance(each, LooksLikeDegrees))


class FieldScan:
    def __init__(
        self,
        topic: Topic,
        candidate: Candidate,
        selections: Selections,
        choice: str,
        file: BinaryIO,
    ) -> None:
        message_type = topic.message_type
        self._topic, self._selections, self._choice, self._file = topic, selections, choice, file
        self._field = candidate.field.replace('{}', choice)
        for selection in reversed(selections):
            self._field = with_selection(self._field, selection)
        self._seen = 0
        self._attempts = []
        for reading in candidate.readings:
            with suppress(UserError):  # the reading does not fit the type
                self._attempts.append(_Attempt(message_type, self._field, reading, file))
        self.fields = {name for attempt in self._attempts for name in attempt.reader.fields}
        # Radians and degrees both read any angles, so both get every message.
        self._tries_all = any('degrees' in each.settings for each in candidate.readings)

    def add(self, message: Message, time_ns: int) -> None:
        seen = False
        for attempt in self._attempts:
            try:
                rotation = attempt.reader.read(message, attempt.settings.tolerance, time_ns)
            except InvalidRotation as refusal:
                seen = seen or refusal.cause != 'all zero'  # many sensors start with zeros
                attempt.refusal = refusal
                continue
            if rotation is not None:
                seen = True
                attempt.log.add(time_ns, rotation.stamp_ns, rotation.quaternion_xyzw)
            if not self._tries_all:
                break
        self._seen += seen

    def field_scans(self) -> list['FieldScan']:
        return [self]

    def found(self) -> Found | None:
        """Return the best reading, if it read most of the messages."""
        best = max(
            self._attempts, key=lambda each: (each.log.count, not each.is_doubtful()), default=None
        )
        if best is None or 2 * best.log.count <= self._seen:
            return None
        field, by_position = self._shortest_field(best), self._choice.isdigit()
        labels = [each.partition('=')[2] for each in self._selections]
        if self._choice or not field.endswith(']'):
            labels.append(self._choice.partition('=')[2] or field.rpartition('.')[2])
        remarks = [f'confirm {best.reading.to_confirm}'] if best.reading.to_confirm else []
        if by_position:
            remarks.append(
                'confirm that this position always holds the same body, since the list has no ids'
            )
        return Found(
            name=stream_name(self._topic.name, *labels),
            topic=self._topic,
            settings={**({'field': field} if field else {}), **best.reading.settings},
            log=best.log,
            refused=self._seen - best.log.count,
            remarks=remarks,
            is_certain_body=not by_position,
        )

    def bodies(self) -> list[Selections]:
        """Return a selection for each body, if the messages of several alternate."""
        watchers = (each for attempt in self._attempts for each in attempt.input.mixed_bodies)
        mixed = next((each for each in watchers if each.count and not each.is_in_element), None)
        return (
            [(*self._selections, f'{mixed.key}={each}') for each in mixed.values] if mixed else []
        )

    def why_not_found(self) -> str:
        """Give the refusal of the most likely reading, and its remedy."""
        refusal = next((each.refusal for each in self._attempts if each.refusal), None)
        is_guess = any(each.reading.is_guess for each in self._attempts)
        if refusal is None or (is_guess and 'not orthonormal' not in refusal.cause):
            return ''
        remedy = _REMEDIES.get(refusal.cause, '')
        return f'passed over {self._topic.name} {self._field}'.rstrip() + f': {refusal}{remedy}'

    def _shortest_field(self, attempt: _Attempt) -> str:
        """Leave out the end of the path if a stream finds it without help."""
        shorter = self._field[: self._field.rfind(']') + 1]
        with suppress(UserError):
            other = _Attempt(self._topic.message_type, shorter, attempt.reading, self._file)
            if other.reader.fields == attempt.reader.fields:
                return shorter
        return self._field
