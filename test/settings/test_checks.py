"""AxisTracker, the functions on arrays and the node's parameters agree on a setting's values."""

import math
from fractions import Fraction

import numpy as np
import pytest

from rot_axis_angle import AxisTracker, convert_rotations
from rot_axis_angle.core.errors import InvalidArgument, UserError
from rot_axis_angle.settings.flat_parameters import read_settings, stream_parameters
from rot_axis_angle.settings.table import STREAM_SETTINGS
from rot_axis_angle.tracking.options import CHECKS

from ..support.rotations import Z, about

MOTION = about(Z, [0.0, 0.1, 0.2, 2.5, 0.4, 0.5])
TIMES = np.arange(len(MOTION)) / 10
# What a setting needs beside it to take effect.
COMPANIONS = {
    'max_gap': {'unwrap': True},
    'max_angle': {'unwrap': True},
    'max_off_axis': {'joint_axis': [0, 0, 1]},
    'jump_samples': {'max_step': 1.0},
}

NO_NUMBERS = [math.nan, 10**400, 1j, [1.0], np.array([1.0, 2.0]), 'many']
AXES = (
    [[0, 0, 2], (0.0, 1e-300, 0.0), np.array([1, 2, 3], np.int8), range(3), [], np.empty(0)],
    [[0, 0, 0], [0, 1], [0, 0, math.inf], [0, 0, None], np.ones((3, 1)), 1, 'up'],
)
LIMITS = [5e-324, 1, np.float32(0.5), math.inf], [0, -1, *NO_NUMBERS]
# The values that each setting takes, and those that it refuses.
VALUES = {
    'sign': (['steady_axis', np.str_('positive_angle')], ['nearest', '', 1, ['steady_axis']]),
    'reference_axis': AXES,
    'joint_axis': AXES,
    'unwrap': ([True, False, 1, 0, 1.0, np.True_, np.int8(0)], [2, -1, 0.5, *NO_NUMBERS]),
    'center_angle': ([-1e9, 1e9, 3, Fraction(1, 2)], [1.1e9, -math.inf, *NO_NUMBERS]),
    'max_angle': ([math.pi, 4, 4.9, math.inf], [3.14, 5, -math.inf, *NO_NUMBERS]),
    'hold_angle': ([0, 1, np.float32(0.5)], [-1e-9, 1.001, *NO_NUMBERS]),
    'tolerance': ([0, 1e308, np.int64(1)], [-1, math.inf, *NO_NUMBERS]),
    'max_step': LIMITS,
    'jump_samples': ([1, 3.0, np.uint8(2), 10**6, 10**30, 1e308], [0, 2.5, math.inf, *NO_NUMBERS]),
    'max_gap': ([0, 2, math.inf], [-1, *NO_NUMBERS]),
    'max_off_axis': LIMITS,
}


def with_companions(name, value):
    return {**COMPANIONS.get(name, {}), name: value}


def node_streams(settings):
    return read_settings({f'joint.{name}': value for name, value in settings.items()})[1]


def assert_same_angles(settings):
    _, angles = AxisTracker(**settings).update_many(MOTION, on_invalid='nan', times=TIMES)
    np.testing.assert_allclose(convert_rotations(MOTION, TIMES, **settings).angles, angles)


@pytest.mark.parametrize('name', CHECKS)
def test_table_has_the_check_of_the_tracker(name):
    assert STREAM_SETTINGS[name].kind.normal_form is CHECKS[name].normal_form


@pytest.mark.parametrize('name', CHECKS)
def test_good_value_is_taken_everywhere(name):
    for value in VALUES[name][0]:
        settings = with_companions(name, value)
        assert_same_angles(settings)
        assert node_streams(settings)[1].tracker_options() == AxisTracker(**settings)._options


@pytest.mark.parametrize('name', CHECKS)
def test_bad_value_is_refused_everywhere_by_the_name_that_the_user_gave(name):
    for value in VALUES[name][1]:
        settings = with_companions(name, value)
        requirement = f'{name} must be {CHECKS[name].allowed}'
        with pytest.raises(InvalidArgument, match=f'^{requirement}'):
            AxisTracker(**settings)
        with pytest.raises(UserError, match=f'^{requirement}'):
            convert_rotations(MOTION, TIMES, **settings)
        with pytest.raises(UserError, match=f'^joint.{requirement}'):
            node_streams(settings)


@pytest.mark.parametrize('name', CHECKS)
def test_keyword_of_none_is_the_default(name):
    assert AxisTracker(**{name: None})._options == AxisTracker()._options
    assert_same_angles({name: None})


@pytest.mark.parametrize('settings', [{'hold_angle': True}, {'joint_axis': [False, False, True]}])
def test_bool_is_a_number_in_python_but_not_in_a_parameter(settings):
    assert_same_angles(settings)
    with pytest.raises(UserError, match='must be'):
        node_streams(settings)


@pytest.mark.parametrize(('text', 'expected'), [('1', True), ('0', False), ('1.0', True)])
def test_switch_that_a_file_gives_as_a_number_is_read_from_its_text(text, expected):
    assert node_streams({'unwrap': text})[1].unwrap is expected


def test_huge_count_fits_in_an_integer_parameter():
    streams = node_streams({'jump_samples': 1e30})
    parameters = stream_parameters(streams)
    assert parameters['joint.jump_samples'] == np.iinfo(np.int64).max
    assert read_settings(parameters)[1] == streams
