"""Collects the rotations that a topic's messages really hold."""

from collections.abc import Callable
from functools import partial
from typing import BinaryIO

from ...bags.topic import Topic
from ...inputs.field_path import parse_paths
from ...messages.cdr_reader import CdrReader
from ...messages.description import FieldName, Message, plain_number
from ...settings.kinds import fits_in_a_path
from .candidates import Candidate, ListCandidate, find_candidates
from .field_scan import FieldScan, Selections
from .found import Found

_MAX_BODIES = 200  # that are examined in one list, or that alternate on one topic
_MAX_POSITIONS = 2  # that are examined in a list whose elements have no id
_MAX_NOTED_FIELDS = 5  # of a topic that has no rotation


class TopicScan:
    """Tries every candidate in a topic's type on its messages, for each of the given bodies."""

    def __init__(
        self,
        topic: Topic,
        bodies: list[Selections],
        log_file: BinaryIO,
        extra_fields: set[FieldName],
    ) -> None:
        """`decode` gives the fields that the candidates need, and the caller's `extra_fields`."""
        self._topic = topic
        self._bodies = bodies
        self._scans: list[FieldScan | _ListScan] = []
        for candidate in find_candidates(topic.message_type, topic.name):
            for selections in bodies:
                if isinstance(candidate, Candidate):
                    self._scans.append(FieldScan(topic, candidate, selections, log_file))
                else:
                    self._scans.append(_ListScan(topic, candidate, selections, log_file))

        self.decode = topic.deserialize
        if topic.is_cdr:
            fields = extra_fields.union(*(scan.fields for scan in self._scans))
            self.decode = CdrReader(topic.message_type, fields, topic.deserialize).read

    @property
    def has_candidates(self) -> bool:
        return bool(self._scans)

    def add(self, message: Message, time_ns: int) -> None:
        for scan in self._scans:
            scan.add(message, time_ns)

    def found(self) -> list[Found]:
        results = [scan.found() for scan in self._field_scans()]
        return [found for found in results if found is not None]

    def finer_bodies(self) -> list[Selections]:
        """Return the bodies for another scan if one of ours proved to be several, or else none.

        If the bodies were id=1 and id=2, and two frames alternate under id=1, the result is
        (id=2), (id=1, header.frame_id=a) and (id=1, header.frame_id=b).
        """
        finer = dict.fromkeys(body for scan in self._field_scans() for body in scan.bodies())
        if not finer or len(finer) > _MAX_BODIES:
            return []
        split_bodies = {body[:-1] for body in finer}
        unsplit_bodies = [body for body in self._bodies if body not in split_bodies]
        return [*unsplit_bodies, *finer]

    def notes(self) -> list[str]:
        """Say what was left out. Beside a rotation, other numbers are not worth a note."""
        notes = []
        if not self.found():
            for scan in self._field_scans()[:_MAX_NOTED_FIELDS]:
                if reason := scan.why_not_found():
                    notes.append(reason)
        if any(isinstance(scan, _ListScan) and scan.has_more for scan in self._scans):
            notes.append(
                f'{self._topic.name} has more than the {_MAX_BODIES} ids that were examined'
            )
        return notes

    def _field_scans(self) -> list[FieldScan]:
        field_scans = []
        for scan in self._scans:
            if isinstance(scan, _ListScan):
                field_scans += scan.field_scans()
            else:
                field_scans.append(scan)
        return field_scans


class _ListScan:
    """Follows each element of a list, such as each marker of a MarkerArray, with its own scans.

    The elements are told apart by a key, such as their id, or by their position if they have none.
    """

    def __init__(
        self, topic: Topic, candidate: ListCandidate, selections: Selections, log_file: BinaryIO
    ) -> None:
        self.has_more = False  # whether elements were left out for being too many
        self._topic = topic
        self._selections = selections
        self._log_file = log_file
        self._candidates = candidate.candidates
        self._scans: dict[str, list[FieldScan]] = {}  # by element, such as 'id=7' or '0'
        self._key: str | None = None  # None until the list has held an element; '' for no key

        # The fields that have to be decoded. They are the same for every element.
        self.fields: set[FieldName] = set()
        for scan in self._new_scans(element='0'):
            self.fields.update(scan.fields)

        message_type = topic.message_type
        (list_path,) = parse_paths(candidate.field, message_type)
        self._get_list = list_path.getter()
        # For each key, a function that gives its values in a message, one for each element.
        self._key_readers: dict[str, Callable[[Message], list[Message]]] = {}
        for key in candidate.keys:
            (key_path,) = parse_paths(key, list_path.target.element or message_type)
            self.fields.add(list_path.name + key_path.name)
            self._key_readers[key] = partial(_keys_in_elements, self._get_list, key_path.getter())
        for key in candidate.parallel_keys:
            owner_name = list_path.name[:-1]
            (key_path,) = parse_paths('.'.join((*owner_name, key)), message_type)
            self.fields.add(key_path.name)
            self._key_readers[key] = key_path.getter()

    def add(self, message: Message, time_ns: int) -> None:
        for element in self._elements(message):
            if element not in self._scans:
                if len(self._scans) == _MAX_BODIES:
                    self.has_more = True
                    continue
                self._scans[element] = self._new_scans(element)
            for scan in self._scans[element]:
                scan.add(message, time_ns)

    def field_scans(self) -> list[FieldScan]:
        return [scan for scans in self._scans.values() for scan in scans]

    def _new_scans(self, element: str) -> list[FieldScan]:
        return [
            FieldScan(self._topic, candidate, self._selections, self._log_file, element)
            for candidate in self._candidates
        ]

    def _elements(self, message: Message) -> list[str]:
        """Name the list's elements in a message: ['id=3', 'id=7'], or with no key ['0', '1']."""
        length = len(self._get_list(message))
        if not length:
            return []
        if self._key is None:
            self._key = self._choose_key(message)
        if self._key:
            return self._elements_by_key(self._key, message)
        return [str(position) for position in range(min(length, _MAX_POSITIONS))]

    def _choose_key(self, message: Message) -> str:
        """Return the first key that tells the most elements apart, or '' if none has values."""
        best_key = ''
        best_count = 0
        for key in self._key_readers:
            count = len(self._elements_by_key(key, message))
            if count > best_count:
                best_key = key
                best_count = count
        return best_key

    def _elements_by_key(self, key: str, message: Message) -> list[str]:
        """Return 'key=value' for each distinct value that a `field` setting can spell."""
        texts = []
        for value in self._key_readers[key](message):
            if isinstance(value, str):
                texts.append(value)
            elif value is not None:
                texts.append(str(plain_number(value)))
        return [f'{key}={text}' for text in dict.fromkeys(texts) if fits_in_a_path(text)]


def _keys_in_elements(
    get_list: Callable[[Message], Message], get_key: Callable[[Message], Message], message: Message
) -> list[Message]:
    return [get_key(element) for element in get_list(message)]
