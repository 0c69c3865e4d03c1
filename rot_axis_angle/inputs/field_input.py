"""Reads a rotation and its header from the messages of one topic, along a field path.

All that depends only on the settings and the message type is worked out once, when the reader is
made. For each message, `_Reader.read` then calls the functions that were chosen.
"""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from ..core.errors import InvalidRotation, UserError
from ..core.formats import FORMATS, Format, Repaired, WrongFormat, size_refusal
from ..core.quaternion import unit_quaternion
from ..messages.cdr_reader import PartialMessage
from ..messages.description import FieldName, FieldType, Message
from ..settings.table import StreamSettings
from ..tracking.findings import Facts, Watcher
from .field_path import FieldPath, Getter, NoOrientation, components_in_order
from .frames import child_frame_getter, header_getter
from .interface import InputTopic, MessageReader, StampedRotation
from .mixed_bodies import MixedBodies, watch_bodies
from .multi_array import is_multi_array, read_multi_array
from .numbers import MissingElement, NumberReader, joined_reader, number_reader
from .path_choice import path_error, paths_to_rotation
from .positions import may_be_pose_matrix, position_getter
from .rotation_search import is_quaternion, is_vector, reads_quaternion
from .stamps import StuckStamps, stamp_field_getter, stamp_ns

# Takes a part of a message, or plain numbers, and the tolerance.
_Convert = Callable[[Message, float], Repaired]


class LooksLikeDegrees(Watcher):
    """Notices angles that are too large to be radians."""

    kind = 'degrees'
    LIMIT = math.tau + 0.01  # rad; a whole turn, and a little for rounding
    example = 0.0

    def facts(self) -> Facts:
        return {'angle': self.example}


class IgnoredOrder(Watcher):
    """Tells that `format: quaternion_wxyz` does nothing, and gives the `field` that it needs."""

    kind = 'ignored order'
    level = 'info'
    field = ''

    def facts(self) -> Facts:
        return {'path': self.field}


class FieldInput:
    """The RotationInput of a stream that reads one topic, or the rows of an array.

    `is_parent` says that another stream is relative to this one, and so needs its child frame.
    """

    def __init__(self, settings: StreamSettings, is_parent: bool = False) -> None:
        self.topics = tuple(
            InputTopic(name, settings.type, settings.reliability) for name in settings.input_topics
        )
        self.stuck_stamps = StuckStamps()
        self.mixed_bodies: list[MixedBodies] = []
        self.has_separate_position = False  # in another field, an array, or a log
        self._settings = settings
        self._is_parent = is_parent
        self._converter = _Converter(settings)
        self._convert_row = self._converter.for_numbers(FORMATS[settings.format])

    @property
    def watchers(self) -> list[Watcher]:
        # Ids come before frames, and one remedy is enough.
        mixed = [each for each in self.mixed_bodies if each.count]
        converter = self._converter
        return [
            converter.looks_like_degrees,
            converter.ignored_order,
            self.stuck_stamps,
            *mixed[:1],
        ]

    @property
    def has_position(self) -> bool:
        return self.has_separate_position or self._converter.latest_position is not None

    def problem(self) -> str:
        return ''

    def is_static(self) -> bool:
        return False

    def reader(self, topic: InputTopic, message_type: FieldType) -> MessageReader:
        reader = _Reader(
            message_type, self._settings, self._converter, self.stuck_stamps, self._is_parent
        )
        self.mixed_bodies = reader.mixed_bodies
        self.has_separate_position = reader.has_separate_position
        read = reader.read_with_position if self._settings.reads_position else reader.read
        return MessageReader(read, reader.fields)

    def read_row(self, numbers: Sequence[float]) -> StampedRotation:
        """Read plain numbers that came in no message. The caller adds the stamp."""
        try:
            quaternion, error = self._convert_row(numbers, self._settings.tolerance)
        except WrongFormat as refusal:
            raise _with_remedy(refusal, self._settings) from None
        # No stamp and no frames. Keywords would slow down every row.
        return StampedRotation(quaternion, None, '', error, False, '', self._converter.latest_angle)


class _Reader:
    """Reads the messages of one type for one stream."""

    def __init__(
        self,
        message_type: FieldType,
        settings: StreamSettings,
        converter: '_Converter',
        stuck_stamps: StuckStamps,
        is_parent: bool,
    ) -> None:
        self.fields: set[FieldName] = set()  # all that `read` looks at
        self._settings = settings
        self._restamps = settings.restamp
        self._converter = converter
        self._stuck_stamps = stuck_stamps

        paths = paths_to_rotation(message_type, settings)
        conversion = converter.for_paths(paths, message_type)
        self._convert = conversion.convert
        self.fields.update(conversion.fields, *(path.consulted for path in paths))
        # The conversion of several paths starts at the whole message.
        self._get_part = paths[0].getter() if len(paths) == 1 else None
        self._frame_turns = any(path.is_imu_orientation for path in paths)

        self._get_header = self._use(header_getter(paths[0]))
        self._get_child_frame = None
        if is_parent or settings.invert:
            self._get_child_frame = self._use(child_frame_getter(paths[0]))
        self._get_stamp = None
        if settings.stamp_field:
            self._get_stamp = self._use(stamp_field_getter(message_type, settings))

        position = position_getter(paths[0])
        self.has_separate_position = position is not None
        self._get_position = self._use(position) if settings.reads_position else None
        if settings.marker_normal and not position:
            _require_pose_matrix(paths, message_type, settings)

        self.mixed_bodies = watch_bodies(settings.field.strip(), message_type)
        self.fields.update(*(watcher.fields for watcher in self.mixed_bodies))
        self._watches_only_text = all(watcher.is_text for watcher in self.mixed_bodies)
        self._last_watched: PartialMessage | None = None

    def _use(self, getter: Getter | None) -> Callable[[Message], Message] | None:
        """Return a getter's function, and note that its fields have to be decoded."""
        if getter is None:
            return None
        self.fields |= getter.fields
        return getter.get

    def read(
        self, message: Message, tolerance: float, arrival_ns: int | None
    ) -> StampedRotation | None:
        """See MessageReader. It runs for every message, so its steps are not separate calls."""
        stamp = None
        frame_id = ''
        try:
            part = message if self._get_part is None else self._get_part(message)
            if part is None:
                return None
            quaternion, error = self._convert(part, tolerance)
            if self._get_header is not None:
                header = self._get_header(message)
                frame_id = header.frame_id
                if not self._restamps:
                    stamp = stamp_ns(header.stamp)
            if self._get_stamp is not None:
                stamp = self._get_stamp(message)
        except MissingElement:
            return None
        except (WrongFormat, NoOrientation) as refusal:
            raise _with_remedy(refusal, self._settings) from None

        # Partial messages with the same texts are one object, so few need to be looked at.
        if message is not self._last_watched:
            can_skip_repeats = self._watches_only_text and type(message) is PartialMessage
            self._last_watched = message if can_skip_repeats else None
            for watcher in self.mixed_bodies:
                watcher.observe(message)

        if self._restamps:
            stamp = arrival_ns
        elif stamp is not None:
            self._stuck_stamps.observe(stamp)
        child_frame = '' if self._get_child_frame is None else self._get_child_frame(message)
        angle = self._converter.latest_angle
        return StampedRotation(
            quaternion, stamp, frame_id, error, self._frame_turns, child_frame, angle
        )

    def read_with_position(
        self, message: Message, tolerance: float, arrival_ns: int | None
    ) -> StampedRotation | None:
        """Do what `read` does, and add the position, from its own field or from the matrix."""
        rotation = self.read(message, tolerance, arrival_ns)
        if rotation is None:
            return None
        rotation.position = self._converter.latest_position
        if rotation.position is None and self._get_position is not None:
            rotation.position = self._get_position(message)
        return rotation


class _Conversion(NamedTuple):
    """How a part of a message becomes a rotation."""

    convert: _Convert
    fields: set[FieldName]  # those that `convert` reads


class _Converter:
    """Makes the functions that turn numbers into a rotation, by `format` and `degrees`."""

    def __init__(self, settings: StreamSettings) -> None:
        self.looks_like_degrees = LooksLikeDegrees()
        self.ignored_order = IgnoredOrder()
        # In format angle, the latest number in radians. It has whole turns that a rotation lacks.
        self.latest_angle: float | None = None
        self.latest_position: Sequence[float] | None = None  # of a 3x4 or 4x4 matrix
        self._settings = settings

    def for_numbers(self, format: Format) -> _Convert:
        """Return the function for a flat list of numbers."""
        in_degrees = self._settings.degrees
        is_angle = format.sizes == (1,)
        # A wheel's encoder counts far beyond a whole turn, so a large angle says nothing there.
        may_be_degrees = format.holds_angles and not in_degrees and not is_angle
        watcher = self.looks_like_degrees

        def convert(numbers: Sequence[float], tolerance: float) -> Repaired:
            if len(numbers) not in format.sizes:
                raise size_refusal(len(numbers), format)
            if in_degrees:
                numbers = [math.radians(each) for each in numbers]
            result = format.convert(numbers, tolerance)
            if is_angle:
                self.latest_angle = numbers[0]
            elif may_be_degrees:
                largest = max(numbers, key=abs)
                if abs(largest) > watcher.LIMIT:
                    watcher.count += 1
                    watcher.example = largest
            else:
                place = format.position_places.get(len(numbers))
                self.latest_position = None if place is None else numbers[place]
            return result

        return convert

    def for_paths(self, paths: list[FieldPath], message_type: FieldType) -> _Conversion:
        """Return the conversion of one path's target, or of the whole message for several paths.

        Raise UserError if the type shows that the numbers cannot fit the format.
        """
        if len(paths) > 1:
            reader = joined_reader([(path.getter(), path.target) for path in paths])
            type_names = ', '.join(path.target.name for path in paths)
            convert = self._for_reader(reader, type_names, message_type)
            return _Conversion(convert, {path.name for path in paths})
        (path,) = paths
        part = path.target
        if is_multi_array(part):
            fields = {(*path.name, 'layout'), (*path.name, 'data')}
            return _Conversion(self._for_multi_array(), fields)
        if is_quaternion(part) or is_vector(part):
            return self._for_components(path, message_type)
        convert = self._for_reader(number_reader(part), part.name, message_type)
        return _Conversion(convert, {path.name})

    def _for_multi_array(self) -> _Convert:
        """In format auto, the labels of each message say whether it is column-major."""
        name = self._settings.format
        convert_plain = self.for_numbers(FORMATS[name])
        convert_columns = self.for_numbers(FORMATS['column_major' if name == 'auto' else name])

        def convert(array: Message, tolerance: float) -> Repaired:
            numbers, is_column_major = read_multi_array(array)
            if is_column_major:
                return convert_columns(numbers, tolerance)
            return convert_plain(numbers, tolerance)

        return convert

    def _for_components(self, path: FieldPath, message_type: FieldType) -> _Conversion:
        """A quaternion or a vector is read by the names of its fields, not by their order."""
        part = path.target
        components = 'xyzw' if is_quaternion(part) else 'xyz'
        take = attrgetter(*components)
        fields = {(*path.name, each) for each in components}

        def convert_quaternion(quaternion: Message, tolerance: float) -> Repaired:
            return unit_quaternion(take(quaternion), tolerance)

        if is_quaternion(part) and reads_quaternion(self._settings.format):
            if self._settings.format == 'quaternion_wxyz':
                self.ignored_order.count = 1
                self.ignored_order.field = components_in_order(path.text)
            return _Conversion(convert_quaternion, fields)
        reader = NumberReader(take, size=len(components))
        return _Conversion(self._for_reader(reader, part.name, message_type), fields)

    def _for_reader(
        self, reader: NumberReader | None, type_name: str, message_type: FieldType
    ) -> _Convert:
        settings = self._settings
        format = FORMATS[settings.format]
        if reader is None:
            raise path_error(f'{type_name} holds more than numbers', message_type, settings)
        if reader.size is not None and reader.size not in format.sizes:
            refusal = _with_remedy(size_refusal(reader.size, format), settings)
            problem = f'cannot read {type_name} as {settings.format}: {refusal.detail}'
            raise path_error(problem, message_type, settings)
        read = reader.read
        convert = self.for_numbers(format)
        return lambda part, tolerance: convert(read(part), tolerance)


def _require_pose_matrix(
    paths: list[FieldPath], message_type: FieldType, settings: StreamSettings
) -> None:
    if not may_be_pose_matrix(paths, FORMATS[settings.format]):
        raise UserError(
            f"{settings.spell('marker_normal')} needs the marker's position, but "
            f'{message_type.name} has none beside its rotation; read a pose, a transform, or a '
            '3x4 or 4x4 matrix'
        )


def _with_remedy(refusal: InvalidRotation, settings: StreamSettings) -> InvalidRotation:
    """Return the refusal with the setting that helps, if there is one."""
    if isinstance(refusal, WrongFormat):
        remedy = settings.remedy('format', refusal.formats)
    elif isinstance(refusal, NoOrientation):
        remedy = 'this IMU needs a fusion filter, or if its orientation is good, '
        remedy += settings.remedy('ignore_covariance', 'true')
    else:
        return refusal
    return InvalidRotation(refusal.cause, f'{refusal.detail}; {remedy}')
