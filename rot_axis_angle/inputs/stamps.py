"""Reads the time of a message from a Time field or a number."""

import math
from collections.abc import Callable

from ..core.errors import InvalidRotation, UserError
from ..messages.description import FieldName, FieldType, Message, plain_number
from ..settings.table import STAMP_UNITS, StreamSettings
from ..tracking.advice import Advice, SettingNames
from ..tracking.clock import STUCK_REPEATS
from .field_path import parse_paths
from .numbers import MissingElement

# A ROS 2 header holds the seconds in 32 bits.
_LIMIT_NS = 2**31 * 1_000_000_000


def stamp_ns(stamp: Message) -> int:
    nanoseconds: int = stamp.sec * 1_000_000_000 + stamp.nanosec
    return nanoseconds if abs(nanoseconds) < _LIMIT_NS else checked_stamp(nanoseconds)


def checked_stamp(nanoseconds: int) -> int:
    if abs(nanoseconds) < _LIMIT_NS:
        return nanoseconds
    raise InvalidRotation('bad stamp', f'{nanoseconds / 1e9:.6g} s does not fit in a header')


def stamp_reader(
    message_type: FieldType, settings: StreamSettings
) -> tuple[Callable[[Message], int], set[FieldName]]:
    """Return the function that reads `stamp_field`, and the fields that it needs."""
    name, unit = settings.spell('stamp_field'), settings.spell('stamp_unit')
    try:
        path, *others = parse_paths(settings.stamp_field.strip(), message_type)
    except UserError as error:
        raise UserError(f'{name}: {error}') from None
    is_time = path.target.is_time
    if others or not (is_time or path.target.is_number):
        raise UserError(
            f'{name} must name one Time field or one number; got {settings.stamp_field!r}'
        )
    if path.target.name == 'integer' and settings.stamp_unit == 'auto':
        raise UserError(f'{name} is an integer, so {unit} must be one of {", ".join(STAMP_UNITS)}')
    get = path.getter()
    scale = STAMP_UNITS.get(settings.stamp_unit, STAMP_UNITS['s'])

    def read(message: Message) -> int:
        if (value := get(message)) is None:
            raise MissingElement
        if is_time:
            return stamp_ns(value)
        number = plain_number(value)
        if not abs(number * scale) < _LIMIT_NS:
            remedy = f'check {unit}{settings.restart_note()}'
            raise InvalidRotation('bad stamp', f'{number:.6g} does not fit in a header; {remedy}')
        whole = math.floor(number)  # scaled separately, since a float would lose nanoseconds
        return whole * scale + round((number - whole) * scale)

    return read, {path.name, *path.consulted}


class StuckStamps(Advice):
    """Notices stamps that stay at zero or never advance. `count` is that of the stuck ones."""

    _FIRST_REPEATS = 5  # of a stamp that is zero or has never advanced
    _stamp_ns: int | None = None
    _repeats = 0
    _has_advanced = False

    def observe(self, stamp_ns: int) -> None:
        if stamp_ns != self._stamp_ns:
            if self._stamp_ns and not self._has_advanced and self._repeats < STUCK_REPEATS:
                self.count = 0  # the clock is only coarse
            self._has_advanced = self._stamp_ns is not None
            self._stamp_ns, self._repeats = stamp_ns, 0
            return
        self._repeats += 1
        limit = STUCK_REPEATS if self._has_advanced and stamp_ns else self._FIRST_REPEATS
        if self._repeats >= limit:
            self.count += limit if self._repeats == limit else 1

    def text(self, names: SettingNames) -> str:
        return (
            f'the stamps of {self.count} messages stayed at zero or did not advance; to use the '
            f'time of arrival, {names.remedy("restamp", "true")}'
        )
