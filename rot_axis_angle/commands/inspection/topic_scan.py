"""Collects the rotations that a topic's messages really hold."""

from collections.abc import Callable
from functools import partial
from typing import BinaryIO

from ...bags.bag import Topic
from ...inputs.field_path import fits_in_a_path, parse_paths
from ...messages.cdr_reader import CdrReader
from ...messages.description import FieldName, Message, plain_number
from .candidates import Candidate, ListCandidate, find_candidates
from .field_scan import FieldScan, Selections
from .found import Found

MAX_ELEMENTS = 200  # of one list
_MAX_POSITIONS = 2  # of a list whose elements have no id


class _ListScan:
    def __init__(
        self, topic: Topic, candidate: ListCandidate, selections: Selections, file: BinaryIO
    ) -> None:
        message_type = topic.message_type
        self.has_more = False
        self._topic, self._selections, self._file = topic, selections, file
        self._candidates = candidate.candidates
        self._scans: dict[str, list[FieldScan]] = {}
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

    def field_scans(self) -> list[FieldScan]:
        return [scan for scans in self._scans.values() for scan in scans]

    def _new_scans(self, choice: str) -> list[FieldScan]:
        return [
            FieldScan(self._topic, each, self._selections, choice, self._file)
            for each in self._candidates
        ]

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
    def __init__(
        self, topic: Topic, bodies: list[Selections], file: BinaryIO, extra_fields: set[FieldName]
    ) -> None:
        self.scans = [
            FieldScan(topic, each, selections, '', file)
            if isinstance(each, Candidate)
            else _ListScan(topic, each, selections, file)
            for each in find_candidates(topic.message_type, topic.name)
            for selections in bodies
        ]
        fields = extra_fields.union(*(scan.fields for scan in self.scans))
        self.decode = topic.deserialize
        if topic.is_cdr:
            self.decode = CdrReader(topic.message_type, fields, topic.deserialize).read
        self._topic, self._bodies = topic, bodies

    def add(self, message: Message, time_ns: int) -> None:
        for scan in self.scans:
            scan.add(message, time_ns)

    def found(self) -> list[Found]:
        return [found for scan in self._field_scans() if (found := scan.found())]

    def finer_bodies(self) -> list[Selections]:
        """Return the selections for another scan, if one of ours still mixes several bodies."""
        finer = dict.fromkeys(each for scan in self._field_scans() for each in scan.bodies())
        split = {each[:-1] for each in finer}
        whole = [each for each in self._bodies if each not in split]
        return [*whole, *finer] if 0 < len(finer) <= MAX_ELEMENTS else []

    def notes(self) -> list[str]:
        """Say what was left out. Beside a rotation, other numbers are not worth a note."""
        notes = [] if self.found() else [scan.why_not_found() for scan in self._field_scans()][:5]
        if any(isinstance(scan, _ListScan) and scan.has_more for scan in self.scans):
            notes.append(
                f'{self._topic.name} has more than the {MAX_ELEMENTS} ids that were examined'
            )
        return [note for note in notes if note]

    def _field_scans(self) -> list[FieldScan]:
        return [each for scan in self.scans for each in scan.field_scans()]
