"""Reads the time of a message from a Time field or a number, and notices if it stands still."""

import math

from ..core.errors import InvalidRotation, UserError
from ..messages.description import FieldType, Message, plain_number
from ..settings.table import STAMP_UNITS, StreamSettings
from ..tracking.clock import STUCK_REPEATS
from ..tracking.findings import Watcher
from .field_path import FieldPath, Getter, parse_paths
from .numbers import MissingElement

# A ROS 2 header holds the seconds in 32 bits.
_LIMIT_NS = 2**31 * 1_000_000_000


def stamp_ns(stamp: Message) -> int:
    """Return a Time message in nanoseconds, or raise InvalidRotation."""
    nanoseconds: int = stamp.sec * 1_000_000_000 + stamp.nanosec
    if abs(nanoseconds) < _LIMIT_NS:  # as in `checked_stamp`, but it saves every message a call
        return nanoseconds
    return checked_stamp(nanoseconds)


def checked_stamp(nanoseconds: int) -> int:
    """Return the time if a header can hold it, or raise InvalidRotation."""
    if abs(nanoseconds) < _LIMIT_NS:
        return nanoseconds
    raise InvalidRotation('bad stamp', f'{nanoseconds / 1e9:.6g} s does not fit in a header')


def stamp_field_getter(message_type: FieldType, settings: StreamSettings) -> Getter:
    """Return the getter of `stamp_field` in nanoseconds, or raise UserError if it does not fit."""
    path = _stamp_path(message_type, settings)
    take = path.getter()
    is_time = path.target.is_time
    unit_ns = STAMP_UNITS['s' if settings.stamp_unit == 'auto' else settings.stamp_unit]
    remedy = f'check {settings.spell("stamp_unit")}{settings.restart_note()}'

    def get(message: Message) -> int:
        value = take(message)
        if value is None:
            raise MissingElement
        if is_time:
            return stamp_ns(value)
        number = plain_number(value)
        if not abs(number * unit_ns) < _LIMIT_NS:  # written so that NaN is refused too
            raise InvalidRotation('bad stamp', f'{number:.6g} does not fit in a header; {remedy}')
        whole = math.floor(number)  # scaled separately, since a float would lose nanoseconds
        return whole * unit_ns + round((number - whole) * unit_ns)

    return Getter(get, path.fields)


def _stamp_path(message_type: FieldType, settings: StreamSettings) -> FieldPath:
    name = settings.spell('stamp_field')
    try:
        path, *others = parse_paths(settings.stamp_field.strip(), message_type)
    except UserError as error:
        raise UserError(f'{name}: {error}') from None
    if others or not (path.target.is_time or path.target.is_number):
        raise UserError(
            f'{name} must name one Time field or one number; got {settings.stamp_field!r}'
        )
    if path.target.name == 'integer' and settings.stamp_unit == 'auto':
        unit = settings.spell('stamp_unit')
        raise UserError(f'{name} is an integer, so {unit} must be one of {", ".join(STAMP_UNITS)}')
    return path


class StuckStamps(Watcher):
    """Notices stamps that stay at zero or do not advance. `count` is that of the stuck messages.

    A stamp that is zero or has never advanced is stuck after 5 repeats. Any other may repeat until
    STUCK_REPEATS, as it does when a driver empties a buffer.
    """

    kind = 'stuck stamps'
    _FIRST_REPEATS = 5

    def __init__(self) -> None:
        self._stamp_ns: int | None = None
        self._repeats = 0
        self._has_advanced = False

    def observe(self, stamp_ns: int) -> None:
        if stamp_ns == self._stamp_ns:
            self._count_repeat()
            return
        if not self._has_advanced and self._stamp_ns is not None:
            self._has_advanced = True
            is_only_coarse = self._stamp_ns != 0 and self._repeats < STUCK_REPEATS
            if is_only_coarse:
                self.count = 0
        self._stamp_ns = stamp_ns
        self._repeats = 0

    def _count_repeat(self) -> None:
        self._repeats += 1
        is_running = self._has_advanced and self._stamp_ns != 0
        limit = STUCK_REPEATS if is_running else self._FIRST_REPEATS
        if self._repeats == limit:
            self.count += limit  # the repeats so far were stuck too
        elif self._repeats > limit:
            self.count += 1
