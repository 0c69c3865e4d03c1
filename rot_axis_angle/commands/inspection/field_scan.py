"""Tries the ways in which one field could be read, and keeps the rotations that it holds."""

from contextlib import suppress
from typing import BinaryIO

from ...analysis.rotation_log import RotationLog
from ...bags.topic import Topic
from ...core.errors import InvalidRotation, UserError
from ...inputs.field_input import FieldInput
from ...inputs.field_path import components_in_order, with_selection
from ...inputs.interface import MessageReader
from ...messages.description import FieldName, FieldType, Message
from ...settings.offline import stream_name
from ...settings.table import StreamSettings
from ...tracking.findings import findings_of
from .candidates import ANY_ELEMENT, Candidate, Reading
from .found import Found, OtherOrder

# By the cause of a refusal. Each continues the refusal's own text.
_REMEDIES = {
    'all zero': ' Have the driver fill it, or for an IMU run a fusion filter',
    'badly scaled': '; if the driver scales it, set --tolerance above that length',
}

# Choices such as header.frame_id=left, which together select the messages of one body.
Selections = tuple[str, ...]
EVERY_MESSAGE: Selections = ()


class _Attempt:
    """One reading of one field, with the rotations that it has read and its latest refusal."""

    def __init__(
        self, message_type: FieldType, field: str, reading: Reading, log_file: BinaryIO
    ) -> None:
        """Raise UserError if the reading does not fit the type."""
        self.reading = reading
        self.log = RotationLog(log_file)
        self.refusal: InvalidRotation | None = None
        defaults = StreamSettings('s', 'flags', logs_position=True)
        self.settings = defaults.changed({'field': field, **reading.settings})
        self.input = FieldInput(self.settings)
        self.reader: MessageReader = self.input.reader(self.input.topics[0], message_type)

    def merit(self) -> tuple[int, bool]:
        """Rank by the number of messages read, and then by whether the unit is believable."""
        looks_like_degrees = any(
            each.kind == 'degrees' for each in findings_of(self.input.watchers)
        )
        return self.log.count, not looks_like_degrees


class FieldScan:
    """Finds out from the messages whether one candidate holds a rotation, and in which reading."""

    def __init__(
        self,
        topic: Topic,
        candidate: Candidate,
        selections: Selections,
        log_file: BinaryIO,
        element: str = '',
    ) -> None:
        """For a candidate in a list, `element` chooses by a key or position: 'id=7' or '0'."""
        self._topic = topic
        self._selections = selections
        self._log_file = log_file
        self._element = element

        self._field = candidate.field.replace(ANY_ELEMENT, element)
        for selection in reversed(selections):
            self._field = with_selection(self._field, selection)

        self._attempts: list[_Attempt] = []
        for reading in candidate.readings:
            with suppress(UserError):  # the reading does not fit the type
                self._attempts.append(_Attempt(topic.message_type, self._field, reading, log_file))
        # Radians and degrees both read any angles, so both get every message.
        self._tries_all = any('degrees' in reading.settings for reading in candidate.readings)
        self._filled_count = 0  # of the messages in which the field has a value, valid or not

    @property
    def fields(self) -> set[FieldName]:
        """The fields that have to be decoded for this scan."""
        return {name for attempt in self._attempts for name in attempt.reader.fields}

    def add(self, message: Message, time_ns: int) -> None:
        """Try the readings on a message in their order, until one does not refuse it."""
        is_filled = False
        for attempt in self._attempts:
            try:
                rotation = attempt.reader.read(message, attempt.settings.tolerance, time_ns)
            except InvalidRotation as refusal:
                attempt.refusal = refusal
                if refusal.cause != 'all zero':  # many sensors start with zeros
                    is_filled = True
                continue
            if rotation is not None:
                is_filled = True
                attempt.log.add(
                    time_ns, rotation.stamp_ns, rotation.quaternion_xyzw, position=rotation.position
                )
            if not self._tries_all:
                break
        if is_filled:
            self._filled_count += 1

    def found(self) -> Found | None:
        """Return the best reading, if it read over half of the messages that fill the field."""
        best = max(self._attempts, key=_Attempt.merit, default=None)
        if best is None or 2 * best.log.count <= self._filled_count:
            return None

        field = self._shortest_field(best)
        settings: dict[str, object] = {'field': field} if field else {}
        settings.update(best.reading.settings)

        remarks = []
        if best.reading.to_confirm:
            remarks.append(f'confirm {best.reading.to_confirm}')
        is_by_position = self._element.isdigit()
        if is_by_position:
            remarks.append(
                'confirm that this position always holds the same body, since the list has no ids'
            )
        return Found(
            name=self._stream_name(field),
            topic=self._topic,
            settings=settings,
            log=best.log,
            refused=self._filled_count - best.log.count,
            remarks=remarks,
            is_certain_body=not is_by_position,
            other_order=self._other_order(best.reading),
        )

    def _other_order(self, reading: Reading) -> OtherOrder | None:
        """Say how a quaternion would be read with its w at the other end."""
        if reading.is_quaternion_message:
            field = components_in_order(self._field)
            return OtherOrder({'field': field, 'format': 'quaternion_wxyz'}, shift=-1)
        remark = f'confirm {reading.to_confirm}'
        format = reading.settings.get('format')
        if format == 'quaternion_xyzw':
            return OtherOrder({'format': 'quaternion_wxyz'}, shift=-1, remark=remark)
        if format == 'quaternion_wxyz':
            return OtherOrder({'format': 'quaternion_xyzw'}, shift=1, remark=remark)
        return None

    def why_not_found(self) -> str:
        """Give the refusal of the most likely reading and its remedy, or '' if it is no news."""
        refusals = [attempt.refusal for attempt in self._attempts if attempt.refusal]
        if not refusals:
            return ''
        refusal = refusals[0]
        is_guess = any(attempt.reading.is_guess for attempt in self._attempts)
        has_size_of_matrix = 'not orthonormal' in refusal.cause
        if is_guess and not has_size_of_matrix:
            return ''
        place = f'{self._topic.name} {self._field}'.rstrip()
        remedy = _REMEDIES.get(refusal.cause, '')
        return f'passed over {place}: {refusal}{remedy}'

    def bodies(self) -> list[Selections]:
        """Return the selections for each body, if the messages of several alternate."""
        for attempt in self._attempts:
            for mixed in attempt.input.mixed_bodies:
                if mixed.count and not mixed.is_in_element:
                    return [(*self._selections, f'{mixed.key}={value}') for value in mixed.values]
        return []

    def _shortest_field(self, attempt: _Attempt) -> str:
        """Leave out the end of the path if a stream finds it without help.

        markers[id=7].pose.orientation becomes markers[id=7], and pose.orientation becomes ''.
        """
        shorter = self._field[: self._field.rfind(']') + 1]
        with suppress(UserError):
            other = _Attempt(self._topic.message_type, shorter, attempt.reading, self._log_file)
            if other.reader.fields == attempt.reader.fields:
                return shorter
        return self._field

    def _stream_name(self, field: str) -> str:
        """Name a stream after its topic and body: markers[id=7] on /seen becomes seen_7."""
        labels = [_chosen_value(selection) for selection in self._selections]
        if key_value := _chosen_value(self._element):
            labels.append(key_value)
        elif self._element or not field.endswith(']'):  # a selection at the end is a label already
            labels.append(field.rpartition('.')[2])
        return stream_name(self._topic.name, *labels)


def _chosen_value(choice: str) -> str:
    """Return '7' for 'id=7', and '' for a position."""
    return choice.partition('=')[2]
