"""The serialized messages that the benchmarks send."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from scipy.spatial.transform import Rotation

from test.support.bags import ARRAY, POSE, TF, Recording
from test.support.rotations import random_matrices

LINKS = 30  # in each TF message
PATH_LINKS = 10  # between the two frames that the stream reads


class Traffic(NamedTuple):
    """What a benchmark sends to a node, and where it listens."""

    type_name: str
    values: Callable[[int], dict[str, Any]]  # the fields of the nth message
    topics: tuple[str, ...] = ('vision/rotation_matrix',)  # sent on in turn
    replies: tuple[str, ...] = ('vision/rotation_vector',)  # each asks for the next message
    also_heard: tuple[str, ...] = ()  # outputs that only need a subscriber


def messages(traffic: Traffic, count: int = 1000) -> list[bytes]:
    recording = Recording()
    for number in range(count):
        recording.add('', recording.new(traffic.type_name, **traffic.values(number)))
    return [data for *_, data in recording.records]


@cache
def _matrix(number: int) -> Any:
    return random_matrices(1, number % 1100)[0]


@cache
def _quaternion(number: int) -> dict[str, float]:
    return dict(zip('xyzw', Rotation.from_matrix(_matrix(number)).as_quat(), strict=True))


def _header(number: int, frame: str = 'camera') -> dict[str, Any]:
    return {'stamp': {'sec': number // 100, 'nanosec': number % 100 * 10**7}, 'frame_id': frame}


def _transforms(number: int) -> dict[str, Any]:
    transforms = []
    for link in range(LINKS):
        parent = link if link < PATH_LINKS else link - PATH_LINKS
        transforms.append(
            {
                'header': _header(number, f'link_{parent}'),
                'child_frame_id': f'link_{link + 1}',
                'transform': {'rotation': _quaternion(number + link)},
            }
        )
    return {'transforms': transforms}


MATRICES = Traffic(ARRAY, lambda n: {'data': _matrix(n).ravel()}, replies=('vision/axis_angle',))
POSES = Traffic(POSE, lambda n: {'header': _header(n), 'pose': {'orientation': _quaternion(n)}})
IMUS = Traffic(
    'sensor_msgs/msg/Imu', lambda n: {'header': _header(n), 'orientation': _quaternion(n)}
)
ODOMETRY = Traffic(
    'nav_msgs/msg/Odometry',
    lambda n: {'header': _header(n), 'pose': {'pose': {'orientation': _quaternion(n)}}},
)
POSE_ARRAYS = Traffic(
    'geometry_msgs/msg/PoseArray',
    lambda n: {
        'header': _header(n),
        'poses': [{'orientation': _quaternion(n + i)} for i in range(30)],
    },
    replies=('s5/rotation_vector',),
    also_heard=tuple(f's{index}/rotation_vector' for index in range(5)),
)
TRANSFORMS = Traffic(TF, _transforms, topics=('/tf',))
