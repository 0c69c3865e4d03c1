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
SEC = 0  # the places of the stamp among those numbers
NANOSEC = 1
# tf2 ignores a transform whose quaternion is further than this from unit length.
_TOLERANCE = 0.005
# A squared length within this of 1 is off by rounding alone, and is left as it is.
_ROUNDING = 4e-15
# A stamp of fewer seconds fits in a header, whatever its nanoseconds are.
_SAFE_SECONDS = 2_000_000_000

Frames = tuple[tuple[str, str], ...]  # the parent and the child of each transform
Numbers = Sequence[Message]  # those of all transforms, one after the other


def flattened(message: Message, is_standard: bool) -> tuple[Frames, Numbers]:
    """Return the frames and the numbers of a TF message.

    A partial message already has its numbers as a flat list, but only in the standard type are
    they known to be in this order.
    """
    if is_standard and type(message) is PartialMessage:
        if message._cache is None:
            message._cache = _frames(message)
        return message._cache, message._numbers
    numbers: list[float] = []
    for each in message.transforms:
        stamp = each.header.stamp
        translation = each.transform.translation
        rotation = each.transform.rotation
        numbers += stamp.sec, stamp.nanosec
        numbers += translation.x, translation.y, translation.z
        numbers += rotation.x, rotation.y, rotation.z, rotation.w
    return _frames(message), numbers


def checked_transform(
    numbers: Numbers, start: int, new_stamp: int | None
) -> tuple[int, QuaternionXyzw]:
    """Return the stamp and the rotation of the transform whose numbers begin at `start`.

    Raise InvalidRotation if tf2 would ignore it. `new_stamp`, if given, replaces its own stamp.
    This runs for every transform, so a quick test comes before each full check.
    """
    sec, nanosec, tx, ty, tz, x, y, z, w = numbers[start : start + NUMBERS_PER_TRANSFORM]
    xyzw = x, y, z, w
    if not -_ROUNDING < x * x + y * y + z * z + w * w - 1.0 < _ROUNDING:
        xyzw, _ = unit_quaternion(xyzw, _TOLERANCE)
    # The sum alone is not enough: inf - inf is NaN too, and tf2 takes an infinite translation.
    if isnan(tx + ty + tz) and (isnan(tx) or isnan(ty) or isnan(tz)):
        raise InvalidRotation('not finite', 'its translation is NaN')
    if new_stamp is not None:
        return new_stamp, xyzw
    stamp = sec * 1_000_000_000 + nanosec
    if 0 <= sec < _SAFE_SECONDS:
        return stamp, xyzw
    return checked_stamp(stamp), xyzw


def _frames(message: Message) -> Frames:
    return tuple(
        (each.header.frame_id.lstrip('/'), each.child_frame_id.lstrip('/'))
        for each in message.transforms
    )
