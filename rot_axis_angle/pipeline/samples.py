"""What comes out of a stream."""

from dataclasses import dataclass

from ..core.errors import InvalidRotation
from ..core.quaternion import AxisAngleTuple, QuaternionXyzw, Vector
from ..inputs.interface import StampedRotation
from ..tracking.velocity import Velocity


@dataclass(slots=True)
class TrackedSample:
    """The result for one rotation, from which every output message and row is made."""

    axis_angle: AxisAngleTuple
    quaternion_xyzw: QuaternionXyzw  # from the zero pose, with the sign nearest to the previous one
    stamp_ns: int | None  # None if the input has no time of its own
    frame_id: str
    velocity: Velocity | None  # None if it is off, or unknown at this sample
    source: StampedRotation  # the input, after pairing and `base_axis`
    size: float  # its angle from the zero pose, in [0, π]
    euler_angles: Vector | None = None  # with `euler_order`


Outcome = TrackedSample | InvalidRotation
