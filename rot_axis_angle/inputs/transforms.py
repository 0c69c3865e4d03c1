"""The transforms of a TF message as flat lists, which are much faster to pass over."""

from collections.abc import Sequence
from math import isnan

from ..core.errors import InvalidRotation
from ..core.quaternion import QuaternionXyzw, unit_quaternion
from ..messages.cdr_reader import PartialMessage
from ..messages.description import FieldName, Message
from .stamps import checked_stamp

TF_FIELDS: set[FieldName] = {
    ('transforms', 'header', 'stamp'),
    ('transforms', 'header', 'frame_id'),
    ('transforms', 'child_frame_id'),
    ('transforms', 'transform', 'translation'),
    ('transforms', 'transform', 'rotation'),
}
# Each transform has the seconds and nanoseconds of its stamp, a translation and a quaternion.
NUMBERS_PER_TRANSFORM = 9
# tf2 ignores a transform whose quaternion is further than this from unit length.
_TOLERANCE = 0.005

Frames = tuple[tuple[str, str], ...]  # the parent and the child of each transform
Numbers = Sequence[Message]


def flattened(message: Message, is_standard: bool) -> tuple[Frames, Numbers]:
    """Only in the standard type are the numbers known to be in this order."""
    if is_standard and type(message) is PartialMessage:
        if message._cache is None:
            message._cache = _frames(message)
        return message._cache, message._numbers
    numbers: list[float] = []
    for each in message.transforms:
        stamp, shift, q = each.header.stamp, each.transform.translation, each.transform.rotation
        numbers += stamp.sec, stamp.nanosec, shift.x, shift.y, shift.z, q.x, q.y, q.z, q.w
    return _frames(message), numbers


def checked_transform(
    numbers: Numbers, start: int, new_stamp: int | None
) -> tuple[int, QuaternionXyzw]:
    """Return the stamp and the rotation, or raise InvalidRotation if tf2 would ignore them."""
    sec, nanosec, a, b, c, x, y, z, w = numbers[start : start + NUMBERS_PER_TRANSFORM]
    xyzw = x, y, z, w
    if not -4e-15 < x * x + y * y + z * z + w * w - 1.0 < 4e-15:
        xyzw, _ = unit_quaternion(xyzw, _TOLERANCE)
    if isnan(a + b + c) and any(map(isnan, (a, b, c))):
        raise InvalidRotation('not finite', 'its translation is NaN')
    if new_stamp is not None:
        return new_stamp, xyzw
    stamp = sec * 1_000_000_000 + nanosec
    return stamp if 0 <= sec < 2_000_000_000 else checked_stamp(stamp), xyzw


def _frames(message: Message) -> Frames:
    return tuple(
        (each.header.frame_id.lstrip('/'), each.child_frame_id.lstrip('/'))
        for each in message.transforms
    )
