import math
import re

import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.flat_parameters import misspellings, read_settings, stream_parameters


@pytest.mark.parametrize(
    ('name', 'given', 'expected'),
    [
        ('hold_angle', 1, 1.0),
        ('hold_angle', '1e-6', 1e-6),
        ('rewind_reset', '.inf', math.inf),
        ('reference_axis', [0, 0, 1], (0.0, 0.0, 1.0)),
        ('reference_axis', '[0, 0.5, 1]', (0.0, 0.5, 1.0)),
        ('reference_axis', '', None),
        ('zero_rpy', '1.5 0 0', (1.5, 0.0, 0.0)),
        ('sign', 'Positive_Angle', 'positive_angle'),
        ('unwrap', 'Yes', True),
        ('queue_depth', 10.0, 10),
        ('type', 'sensor_msgs/Imu', 'sensor_msgs/msg/Imu'),
        ('type', 'AUTO', 'auto'),
    ],
)
def test_value_is_read_as_users_write_it_and_survives_being_passed_on(name, given, expected):
    _, streams = read_settings({f'vision.{name}': given})
    assert getattr(streams[0], name) == expected
    assert read_settings(stream_parameters(streams))[1] == streams


@pytest.mark.parametrize(
    ('parameters', 'message'),
    [
        ({'joint.hold_angle': True}, 'joint.hold_angle must be a number from 0 to 1; got True'),
        ({'joint.tolerance': math.nan}, 'joint.tolerance must be a finite number'),
        ({'joint.reference_axis': [0, 0, 0]}, 'not all zero'),
        ({'joint.reference_axis': 1}, 'three finite numbers'),
        ({'joint.zero_rpy': [0, 1]}, 'three finite numbers'),
        ({'joint.unwrap': 2}, 'true or false'),
        ({'joint.queue_depth': 0}, 'whole number from 1'),
        ({'joint.format': 'euler_sxxz'}, 'such as euler_sxyz'),
        ({'joint.frame_id': 7}, 'quote it'),
        ({'joint.type': 'os.system'}, 'joint.type must be auto, or a type'),
        ({'joint.sign': 'reference_axis'}, 'joint.reference_axis must be set'),
        ({'joint.sign': 'positive_angle', 'joint.unwrap': True}, 'joint.unwrap must be off'),
        ({'joint.zero_rpy': [1, 0, 0], 'joint.zero_on_first': True}, 'give one of them'),
        ({'joint.topic': '/a b'}, 'joint.topic must be a topic name'),
        ({'joint.stamp_unit': 'us'}, 'give the field too'),
        ({'joint.joint_axis': 'O 0 1'}, 'three finite numbers'),
        ({'joint.joint_axis': '0 0 1', 'joint.sign': 'steady_axis'}, 'joint.sign must not be'),
        ({'joint.parent_frame': 'a', 'joint.child_frame': '/a'}, 'two different frames'),
        ({'joint.parent_frame': 'a', 'joint.child_frame': 'b', 'joint.field': 'c'}, 'one of them'),
        ({'streams': ['a', 'a']}, 'streams must be a list of different names'),
        ({'streams': ['left-arm']}, 'streams must be'),
        ({'streams': []}, 'streams must be'),
    ],
)
def test_bad_value_is_named_with_what_is_allowed(parameters, message):
    with pytest.raises(UserError, match=re.escape(message)):
        read_settings(parameters)


@pytest.mark.parametrize(
    ('name', 'nearest'),
    [
        ('vision.unwarp', 'vision.unwrap'),
        ('vison.unwrap', 'vision.unwrap'),
        ('hold_angle', 'vision.hold_angle'),
        ('stream', 'streams'),
    ],
)
def test_misspelling_gets_the_nearest_name(name, nearest):
    (warning,) = misspellings([name], ('vision', 'joint'))
    assert warning.endswith(f'did you mean {nearest}?')


def test_other_parameters_pass_in_silence():
    names = ['use_sim_time', 'robot_description', 'qos_overrides./tf.subscription.reliability']
    assert not list(misspellings([*names, 'joint.sign', 'streams'], ('joint',)))


@pytest.mark.parametrize(
    ('values', 'depth'),
    [
        ({}, 100),
        ({'reliability': 'reliable'}, 1000),
        ({'reliability': 'reliable', 'queue_depth': 100}, 100),
        ({'parent_frame': 'a', 'child_frame': 'b'}, 1000),
    ],
)
def test_reliable_input_gets_a_deeper_queue_unless_one_is_given(values, depth):
    _, (vision, _) = read_settings({f'vision.{name}': value for name, value in values.items()})
    assert vision.queue_depth == depth
