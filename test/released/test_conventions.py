"""`invert`, `convention` and `goal` keep their names and their meaning."""

import numpy as np
import pytest

from rot_axis_angle import convert_rotations

from ..support.rotations import X, Z, about, assert_close
from .test_added_settings import declared

VECTOR = [0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ('settings', 'expected'),
    [
        ({'convention': 'ros'}, VECTOR),
        ({'invert': True}, [-0.1, -0.2, -0.3]),
        ({'convention': 'optical'}, [0.3, -0.1, -0.2]),
        ({'convention': 'y_up'}, [0.1, -0.3, 0.2]),
        ({'convention': 'unity'}, [-0.3, 0.1, -0.2]),
        ({'convention': 'unreal'}, [-0.1, 0.2, -0.3]),
        ({'convention': 'ned', 'zero_rpy': [0, 0, np.pi / 2]}, [0.2, 0.1, -0.3]),
    ],
)
def test_conventions(settings, expected):
    result = convert_rotations([VECTOR], format='rotation_vector', **settings)
    assert_close(result.rotation_vectors, [expected])


def test_goal():
    goals = about(Z, [1, 2]) @ about(X, 1)
    result = convert_rotations(about(X, [1, 1, 1]), [0, 1, 2], goal=goals, goal_times=[1, 2])
    assert_close(result.rotation_vectors[1:], [Z, 2 * Z])
    assert result.refused == {'no goal': 1}


def test_node_keeps_its_parameters_and_the_status_of_a_goal(rig):
    rig.start({'vision.goal': '/goal', 'vision.invert': True})
    assert rig.status('vision_goal')['topic'] == '/goal'
    assert declared(rig, ['joint.invert', 'joint.convention', 'joint.goal']) == {
        'joint.invert': {'default': False, 'read_only': True},
        'joint.convention': {'default': 'ros', 'read_only': True},
        'joint.goal': {'default': '', 'read_only': True},
    }
