"""Reads a rotation and its header from one topic, along a field path."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter

from ..core.errors import InvalidRotation
from ..core.formats import FORMATS, Format, Repaired, WrongFormat, size_refusal
from ..core.quaternion import unit_quaternion
from ..messages.cdr_reader import PartialMessage
from ..messages.description import FieldName, FieldType, Message
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, SettingNames
from .field_path import FieldPath, NoOrientation
from .frames import child_frame_finder, header_finder
from .interface import InputTopic, MessageReader, StampedRotation
from .mixed_bodies import MixedBodies, watch_bodies
from .multi_array import is_multi_array, read_multi_array
from .numbers import MissingElement, NumberReader, joined_reader, number_reader
from .path_choice import path_error, paths_to_rotation
from .rotation_search import is_quaternion, is_vector
from .stamps import StuckStamps, stamp_ns, stamp_reader

_Converter = Callable[[Message, float], Repaired]


class LooksLikeDegrees(Advice):
    """Notices angles that are too large to be radians."""

    LIMIT = math.tau + 0.01
    example = 0.0

    def text(self, names: SettingNames) -> str:
        return (
            f'the input holds an angle of {self.example:.4g}, which is more than a whole turn in '
            f'radians; if it is in degrees, {names.remedy("degrees", "true")}'
        )


class FieldInput:
    def __init__(self, settings: StreamSettings, is_parent: bool = False) -> None:
        self._settings, self._is_parent = settings, is_parent
        self._degrees, self.stuck_stamps = LooksLikeDegrees(), StuckStamps()
        self._angle: float | None = None  # of the latest message, in format angle
        self._convert_row = self._from_numbers(FORMATS[settings.format])
        self.mixed_bodies: list[MixedBodies] = []
        self.topics = tuple(
            InputTopic(name, settings.type, settings.reliability) for name in settings.input_topics
        )

    @property
    def advice(self) -> list[Advice]:
        # Ids come before frames, and one remedy is enough.
        mixed = [each for each in self.mixed_bodies if each.count]
        return [self._degrees, self.stuck_stamps, *mixed[:1]]

    def problem(self) -> str:
        return ''

    def is_static(self) -> bool:
        return False

    def reader(self, topic: InputTopic, message_type: FieldType) -> MessageReader:
        paths = paths_to_rotation(message_type, self._settings)
        if len(paths) == 1:
            convert, fields = self._converter(paths[0])
        else:
            convert, fields = self._joined_converter(paths), {path.name for path in paths}
        fields.update(*(path.consulted for path in paths))
        take_header = header_finder(paths[0], fields)
        take = paths[0].getter() if len(paths) == 1 else None
        take_child_frame = child_frame_finder(paths[0], fields) if self._is_parent else None
        frame_turns = any(path.is_imu_orientation for path in paths)
        read_stamp = None
        if self._settings.stamp_field:
            read_stamp, stamp_fields = stamp_reader(message_type, self._settings)
            fields |= stamp_fields

        self.mixed_bodies = watchers = watch_bodies(
            self._settings.field.strip(), message_type, fields
        )
        watched, watches_texts = None, all(each.is_text for each in watchers)
        restamps, observe_stamp = self._settings.restamp, self.stuck_stamps.observe

        def read(
            message: Message, tolerance: float, arrival_ns: int | None
        ) -> StampedRotation | None:
            nonlocal watched
            try:
                part = message if take is None else take(message)
                if part is None:
                    return None
                quaternion, error = convert(part, tolerance)
                stamp, frame_id = None, ''
                if take_header is not None:
                    header = take_header(message)
                    stamp, frame_id = None if restamps else stamp_ns(header.stamp), header.frame_id
                if read_stamp is not None:
                    stamp = read_stamp(message)
            except MissingElement:
                return None
            except (WrongFormat, NoOrientation) as refusal:
                raise self._with_remedy(refusal) from None
            # Partial messages with the same texts are one object, so few need to be looked at.
            if message is not watched:
                watched = message if watches_texts and type(message) is PartialMessage else None
                for watcher in watchers:
                    watcher.observe(message)
            if restamps:
                stamp = arrival_ns
            elif stamp is not None:
                observe_stamp(stamp)
            child_frame = '' if take_child_frame is None else take_child_frame(message)
            return StampedRotation(
                quaternion, stamp, frame_id, error, frame_turns, child_frame, self._angle
            )

        return MessageReader(read, fields)

    def read_row(self, numbers: Sequence[float]) -> StampedRotation:
        """Read plain numbers that came in no message. The caller adds the stamp."""
        try:
            quaternion, error = self._convert_row(numbers, self._settings.tolerance)
        except WrongFormat as refusal:
            raise self._with_remedy(refusal) from None
        return StampedRotation(quaternion, None, '', error, False, '', self._angle)

    def _converter(self, path: FieldPath) -> tuple[_Converter, set[FieldName]]:
        part, name = path.target, self._settings.format
        format = FORMATS[name]
        if is_multi_array(part):
            unlabelled = self._from_numbers(format)
            labelled = self._from_numbers(FORMATS['column_major' if name == 'auto' else name])

            def convert(message: Message, tolerance: float) -> Repaired:
                numbers, by_columns = read_multi_array(message)
                return (labelled if by_columns else unlabelled)(numbers, tolerance)

            return convert, {(*path.name, 'layout'), (*path.name, 'data')}
        if not (is_quaternion(part) or is_vector(part)):
            return self._checked(number_reader(part), part.name, path), {path.name}
        components = 'xyzw' if is_quaternion(part) else 'xyz'
        take, fields = attrgetter(*components), {(*path.name, each) for each in components}
        # A quaternion message is read by the names of its fields, whatever order `format` gives.
        if is_quaternion(part) and (name == 'auto' or format.sizes == (4,)):
            return lambda message, tolerance: unit_quaternion(take(message), tolerance), fields
        return self._checked(NumberReader(take, len(components)), part.name, path), fields

    def _joined_converter(self, paths: list[FieldPath]) -> _Converter:
        reader = joined_reader([(path.getter(), path.target) for path in paths])
        return self._checked(reader, ', '.join(path.target.name for path in paths), paths[0])

    def _checked(
        self, reader: NumberReader | None, description: str, path: FieldPath
    ) -> _Converter:
        name = self._settings.format
        root = path.steps[0].source if path.steps else path.target
        if reader is None:
            raise path_error(f'{description} holds more than numbers', root, self._settings)
        if reader.size not in (None, *FORMATS[name].sizes):
            reason = self._with_remedy(size_refusal(reader.size or 0, FORMATS[name])).detail
            raise path_error(f'cannot read {description} as {name}: {reason}', root, self._settings)
        read, convert = reader.read, self._from_numbers(FORMATS[name])
        return lambda part, tolerance: convert(read(part), tolerance)

    def _from_numbers(self, format: Format) -> Callable[[Sequence[float], float], Repaired]:
        degrees, watch = self._settings.degrees, self._degrees
        is_angle, may_be_degrees = format.sizes == (1,), format.holds_angles and not degrees

        def convert(numbers: Sequence[float], tolerance: float) -> Repaired:
            if len(numbers) not in format.sizes:
                raise size_refusal(len(numbers), format)
            if degrees:
                numbers = [math.radians(each) for each in numbers]
            result = format.convert(numbers, tolerance)
            if is_angle:  # a wheel's encoder counts far beyond a whole turn
                self._angle = numbers[0]
            elif may_be_degrees and abs(largest := max(numbers, key=abs)) > watch.LIMIT:
                watch.count, watch.example = watch.count + 1, largest
            return result

        return convert

    def _with_remedy(self, refusal: InvalidRotation) -> InvalidRotation:
        if isinstance(refusal, WrongFormat):
            remedy = self._settings.remedy('format', refusal.formats)
        elif isinstance(refusal, NoOrientation):
            remedy = 'this IMU needs a fusion filter, or if its orientation is good, '
            remedy += self._settings.remedy('ignore_covariance', 'true')
        else:
            return refusal
        return InvalidRotation(refusal.cause, f'{refusal.detail}; {remedy}')
