"""Reads a rotation and its header from one topic, along a field path."""

from collections.abc import Callable, Sequence

from ..core.errors import InvalidRotation, UserError
from ..core.formats import FORMATS, Format, Repaired, WrongFormat, size_refusal
from ..core.quaternion import unit_quaternion
from ..messages.description import FieldType, Message
from ..settings.table import INPUT_TOPIC, StreamSettings
from .field_path import Step, parse_path
from .interface import InputTopic, MessageReader, StampedRotation, stamp_ns
from .multi_array import is_multi_array, plain_numbers, read_multi_array
from .rotation_search import is_quaternion, is_vector, named_parts_fit, rotation_paths


class FieldInput:
    def __init__(self, settings: StreamSettings) -> None:
        self._settings = settings
        name = f'{settings.name}/{INPUT_TOPIC}'
        self.topics: tuple[InputTopic, ...] = (
            InputTopic(name, settings.type, settings.reliability),
        )

    def explain_skips(self) -> str:
        return f'no recent message holds {self._settings.field}'

    def reader(self, topic: InputTopic, message_type: FieldType) -> MessageReader:
        try:
            steps = self._steps_to_rotation(message_type)
        except UserError as error:
            raise UserError(f'{self._settings.spell("field")}: {error}') from None
        leaf = steps[-1].target if steps else message_type
        convert = self._converter(leaf)
        moves = [(step.source.has_header, step.take) for step in steps]
        if leaf.has_header:
            moves.append((True, lambda message: message))

        def read(message: Message, tolerance: float) -> StampedRotation | None:
            header = None
            for has_header, take in moves:
                if has_header:
                    own = message.header
                    # The elements of a list often leave their own header blank.
                    if header is None or own.stamp.sec or own.stamp.nanosec or own.frame_id:
                        header = own
                message = take(message)
                if message is None:
                    return None
            try:
                quaternion, error = convert(message, tolerance)
            except WrongFormat as refusal:
                raise self._with_remedy(refusal) from None
            if header is None:
                return StampedRotation(quaternion, None, '', error)
            return StampedRotation(quaternion, stamp_ns(header.stamp), header.frame_id, error)

        return MessageReader(read)

    def _steps_to_rotation(self, part: FieldType) -> list[Step]:
        field, format = self._settings.field.strip(), self._settings.format
        steps = parse_path(field, part)
        if steps:
            part = steps[-1].target
            if part.is_number_list and is_multi_array(steps[-1].source):
                return steps[:-1]  # `data` has to be read together with its layout
        if part.is_number_list or is_quaternion(part) or is_vector(part):
            return steps

        paths = list(rotation_paths(part, format))
        if len(paths) == 1 and '[' not in paths[0]:
            return steps + parse_path(paths[0], part)
        if paths:
            choices = ' or '.join(
                f'{field}.{path}'.lstrip('.').replace('.[', '[') for path in paths
            )
            raise UserError(f'say which rotation of {part.name} to read, such as {choices}')
        how = '' if format == 'auto' else f' in format {format}'
        fields = f'; it has {", ".join(part.fields)}' if part.fields else ''
        raise UserError(f'found no rotation{how} in {part.name}{fields}')

    def _converter(self, leaf: FieldType) -> Callable[[Message, float], Repaired]:
        name = self._settings.format
        format = FORMATS[name]
        if is_multi_array(leaf):
            labelled = FORMATS['column_major'] if name == 'auto' else format

            def convert(message: Message, tolerance: float) -> Repaired:
                numbers, by_columns = read_multi_array(message)
                return _convert(numbers, labelled if by_columns else format, tolerance)

            return convert
        if named_parts_fit(leaf, name):
            if is_quaternion(leaf):
                return lambda q, tolerance: unit_quaternion((q.x, q.y, q.z, q.w), tolerance)
            return lambda v, tolerance: format.convert((v.x, v.y, v.z), tolerance)
        if leaf.is_number_list and leaf.length in (None, *format.sizes):
            return lambda numbers, tolerance: _convert(plain_numbers(numbers), format, tolerance)
        refusal = size_refusal(leaf.length or (4 if is_quaternion(leaf) else 3), format)
        raise UserError(f'cannot read {leaf.name} as {name}: {self._with_remedy(refusal).detail}')

    def _with_remedy(self, refusal: InvalidRotation) -> InvalidRotation:
        if not isinstance(refusal, WrongFormat):
            return refusal
        remedy = f'set {self._settings.spell("format")} to {refusal.formats}'
        return InvalidRotation(refusal.cause, f'{refusal.detail}; {remedy}')


def _convert(numbers: Sequence[float], format: Format, tolerance: float) -> Repaired:
    if len(numbers) not in format.sizes:
        raise size_refusal(len(numbers), format)
    return format.convert(numbers, tolerance)
