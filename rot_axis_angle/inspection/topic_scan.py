"""Collects the rotations that a topic's messages really hold."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import BinaryIO, NamedTuple

from ..bags.bag import Topic
from ..core.errors import InvalidRotation, UserError
from ..inputs.field_input import FieldInput, LooksLikeDegrees
from ..inputs.field_path import fits_in_a_path, parse_paths
from ..inputs.interface import MessageReader
from ..messages.cdr_reader import CdrReader
from ..messages.description import FieldName, FieldType, Message, plain_number
from ..settings.table import StreamSettings
from .candidates import Candidate, ListCandidate, Reading, find_candidates
from .rotation_log import RotationLog

MAX_ELEMENTS = 200  # of one list
_MAX_POSITIONS = 2  # of a list whose elements have no id


class Found(NamedTuple):
    field: str  # empty if the stream finds it without help
    label: str  # the id of the element, or the last name in the path
    reading: Reading
    log: RotationLog
    refused: int
    by_position: bool


class _Attempt:
    """One reading of one field."""

    def __init__(
        self, message_type: FieldType, field: str, reading: Reading, file: BinaryIO
    ) -> None:
        self.reading, self.log = reading, RotationLog(file)
        self.settings = StreamSettings('s').changed({'field': field, **reading.settings})
        self.input = FieldInput(self.settings)
        self.reader: MessageReader = self.input.reader(self.input.topics[0], message_type)

    def is_doubtful(self) -> bool:
        return any(each.count for each in self.input.advice if isinstance(each, LooksLikeDegrees))


class _FieldScan:
    def __init__(
        self, message_type: FieldType, candidate: Candidate, choice: str, file: BinaryIO
    ) -> None:
        self._type, self._choice, self._file = message_type, choice, file
        self._field = candidate.field.replace('{}', choice)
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
                continue
            if rotation is not None:
                seen = True
                attempt.log.add(time_ns, rotation.stamp_ns, rotation.quaternion_xyzw)
            if not self._tries_all:
                break
        self._seen += seen

    def found(self) -> Iterator[Found]:
        """Yield the best reading, if it read most of the messages."""
        if not self._attempts:
            return
        best = max(self._attempts, key=lambda each: (each.log.count, not each.is_doubtful()))
        if 2 * best.log.count > self._seen:
            field = self._shortest_field(best)
            label = self._choice.partition('=')[2] or field.rpartition('.')[2]
            refused = self._seen - best.log.count
            yield Found(field, label, best.reading, best.log, refused, self._choice.isdigit())

    def _shortest_field(self, attempt: _Attempt) -> str:
        """Leave out the end of the path if a stream finds it without help."""
        shorter = self._field[: self._field.rfind(']') + 1]
        with suppress(UserError):
            other = _Attempt(self._type, shorter, attempt.reading, self._file)
            if other.reader.fields == attempt.reader.fields:
                return shorter
        return self._field


class _ListScan:
    def __init__(self, message_type: FieldType, candidate: ListCandidate, file: BinaryIO) -> None:
        self.has_more = False
        self._type, self._candidates, self._file = message_type, candidate.candidates, file
        self._scans: dict[str, list[_FieldScan]] = {}
        self._key: str | None = None
        (items,) = parse_paths(candidate.field, message_type)
        self._get_items = items.getter()
        self.fields: set[FieldName] = set().union(*(each.fields for each in self._new_scans('0')))
        self._key_readers: dict[str, Callable[[Message], list[Message]]] = {}
        for key in candidate.keys:
            (path,) = parse_paths(key, items.target.element or message_type)
            self.fields.add(items.name + path.name)
            self._key_readers[key] = partial(_keys_in_elements, self._get_items, path.getter())
        for key in candidate.parallel_keys:
            (path,) = parse_paths('.'.join((*items.name[:-1], key)), message_type)
            self.fields.add(path.name)
            self._key_readers[key] = path.getter()

    def add(self, message: Message, time_ns: int) -> None:
        count = len(self._get_items(message))
        if not count:
            return
        if self._key is None:
            self._key = self._choose_key(message)
        choices = map(str, range(min(count, _MAX_POSITIONS)))
        for choice in self._choices(self._key, message) if self._key else choices:
            if choice not in self._scans:
                if len(self._scans) == MAX_ELEMENTS:
                    self.has_more = True
                    continue
                self._scans[choice] = self._new_scans(choice)
            for scan in self._scans[choice]:
                scan.add(message, time_ns)

    def found(self) -> Iterator[Found]:
        return (each for scans in self._scans.values() for scan in scans for each in scan.found())

    def _new_scans(self, choice: str) -> list[_FieldScan]:
        return [_FieldScan(self._type, each, choice, self._file) for each in self._candidates]

    def _choose_key(self, message: Message) -> str:
        """Return the first key that tells the most elements apart, or '' if none has values."""
        counts = {key: len(self._choices(key, message)) for key in self._key_readers}
        best = max(counts, key=counts.__getitem__, default='')
        return best if counts.get(best) else ''

    def _choices(self, key: str, message: Message) -> list[str]:
        values = (each for each in self._key_readers[key](message) if each is not None)
        texts = (each if isinstance(each, str) else str(plain_number(each)) for each in values)
        return [f'{key}={text}' for text in dict.fromkeys(texts) if fits_in_a_path(text)]


def _keys_in_elements(
    get_items: Callable[[Message], Message], get_key: Callable[[Message], Message], message: Message
) -> list[Message]:
    return list(map(get_key, get_items(message)))


class TopicScan:
    def __init__(self, topic: Topic, file: BinaryIO, extra_fields: set[FieldName]) -> None:
        message_type = topic.message_type
        self.scans = [
            _FieldScan(message_type, each, '', file)
            if isinstance(each, Candidate)
            else _ListScan(message_type, each, file)
            for each in find_candidates(message_type, topic.name)
        ]
        fields = extra_fields.union(*(scan.fields for scan in self.scans))
        self.decode = topic.deserialize
        if topic.is_cdr:
            self.decode = CdrReader(message_type, fields, topic.deserialize).read

    @property
    def has_more_elements(self) -> bool:
        return any(isinstance(scan, _ListScan) and scan.has_more for scan in self.scans)

    def add(self, message: Message, time_ns: int) -> None:
        for scan in self.scans:
            scan.add(message, time_ns)

    def found(self) -> list[Found]:
        return [each for scan in self.scans for each in scan.found()]
