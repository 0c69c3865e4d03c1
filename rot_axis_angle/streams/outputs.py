"""The five output messages, filled in place so that one object serves every sample."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ..core.quaternion import AxisAngleTuple
from ..settings.table import StreamSettings


class Factory(Protocol):
    """Makes the message objects of rclpy, or of a bag library."""

    def message(self, type_name: str) -> Any: ...

    def zeros(self, count: int) -> Any: ...


class Output(NamedTuple):
    topic: str
    type_name: str
    fill: Callable[[Any, AxisAngleTuple], None]
    prepare: Callable[[Any, Factory, StreamSettings], None] | None = None

    def new_message(self, factory: Factory, settings: StreamSettings) -> Any:
        message = factory.message(self.type_name)
        if self.prepare is not None:
            self.prepare(message, factory, settings)
        return message


def frame_of(header: Any, settings: StreamSettings) -> str:
    return str(header.frame_id) if header is not None and header.frame_id else settings.frame_id


def fill_header(target: Any, header: Any, clock_ns: int, settings: StreamSettings) -> None:
    """Copy the input's header, or use the clock where it has none."""
    stamp = target.stamp
    if header is None:
        stamp.sec, stamp.nanosec = divmod(clock_ns, 1_000_000_000)
    else:
        stamp.sec, stamp.nanosec = header.stamp.sec, header.stamp.nanosec
    target.frame_id = frame_of(header, settings)


def _prepare_array(message: Any, factory: Factory, _: StreamSettings) -> None:
    dimension = factory.message('std_msgs/msg/MultiArrayDimension')
    dimension.label, dimension.size, dimension.stride = 'x,y,z,angle', 4, 4
    message.layout.dim = [dimension]
    message.data = factory.zeros(4)


def _fill_array(message: Any, turn: AxisAngleTuple) -> None:
    data = message.data
    data[0], data[1], data[2], data[3] = turn


def _fill_axis(message: Any, turn: AxisAngleTuple) -> None:
    vector = message.vector
    vector.x, vector.y, vector.z, _ = turn


def _prepare_joint(message: Any, factory: Factory, settings: StreamSettings) -> None:
    message.name = [settings.joint_name or settings.name]
    message.position = factory.zeros(1)


def _fill_joint(message: Any, turn: AxisAngleTuple) -> None:
    message.position[0] = turn[3]


def _fill_rotation_vector(message: Any, turn: AxisAngleTuple) -> None:
    x, y, z, angle = turn
    vector = message.vector
    vector.x, vector.y, vector.z = x * angle, y * angle, z * angle


def _prepare_marker(message: Any, factory: Factory, settings: StreamSettings) -> None:
    message.ns, message.type, message.action = settings.name, message.ARROW, message.ADD
    message.pose.orientation.w = 1.0
    message.points = [factory.message('geometry_msgs/msg/Point') for _ in range(2)]
    scale, color = message.scale, message.color
    scale.x, scale.y, scale.z = 0.02, 0.05, 0.1  # shaft width, head width, head length
    color.r, color.g, color.b, color.a = 1.0, 0.5, 0.0, 1.0


def _fill_marker(message: Any, turn: AxisAngleTuple) -> None:
    tip = message.points[1]
    tip.x, tip.y, tip.z, _ = turn


AXIS_ANGLE = Output('axis_angle', 'std_msgs/msg/Float64MultiArray', _fill_array, _prepare_array)
AXIS = Output('axis', 'geometry_msgs/msg/Vector3Stamped', _fill_axis)
STAMPED_OUTPUTS = (
    AXIS,
    Output('angle', 'sensor_msgs/msg/JointState', _fill_joint, _prepare_joint),
    Output('rotation_vector', 'geometry_msgs/msg/Vector3Stamped', _fill_rotation_vector),
    Output('marker', 'visualization_msgs/msg/Marker', _fill_marker, _prepare_marker),
)
OUTPUTS = (AXIS_ANGLE, *STAMPED_OUTPUTS)
