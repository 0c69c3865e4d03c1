"""Homing sets, confirms or tares a stream's angle."""

import numpy as np
import pytest

from rot_axis_angle.core.errors import InvalidRotation

from ..support.homing import HINGE, Joint, move
from ..support.rotations import X, Y, Z, about, assert_close

TURN = 2 * np.pi
BOTH_KINDS = pytest.mark.parametrize('is_encoder', [False, True])


@BOTH_KINDS
@pytest.mark.parametrize('turns', [-3, 0, 1000])
@pytest.mark.parametrize('miss', [-3.0, 0.0, 3.0])
def test_whole_turns_bring_the_angle_nearest_to_the_position(is_encoder, turns, miss):
    joint = Joint(is_encoder, **HINGE, velocity=True, euler_order='sxyz')
    joint.send(np.arange(0, 140) / 10)
    joint.home(13.9 + turns * TURN + miss)
    later = np.arange(140, 240) / 10
    assert_close(joint.send(later), later + turns * TURN, 1e-9)
    assert_close([each.velocity[0] for each in joint.outcomes], 5, 1e-6)
    assert_close([each.euler_angles[2] for each in joint.outcomes], later + turns * TURN, 1e-9)
    assert (joint.trust, joint.advice) == ('homed', '')


def test_confirming_ends_a_doubt_and_keeps_the_angle_until_the_next_doubt():
    joint = Joint(**HINGE)
    joint.send(move(0, 10))
    before = joint.send(move(20, 24), after=2)[-1]
    assert joint.trust == 'in doubt'
    joint.home(None)
    assert_close(joint.send(move(24, 30)), move(24, 30) + before - 24, 1e-9)
    assert joint.advice == ''
    joint.send(move(40, 44), after=2)
    assert 'uncertain turns: 2' in joint.advice


def test_gap_that_is_still_open_does_not_change_the_homed_angle():
    joint = Joint(**HINGE, max_gap=5.0)
    joint.send(move(0, 10))
    joint.send([20.0], after=2)
    joint.home(20.0 - TURN)
    assert_close(joint.send(np.full(50, 20.0)), 20 - TURN, 1e-9)
    assert joint.trust == 'homed'


@BOTH_KINDS
def test_homing_before_the_first_sample_applies_to_it(is_encoder):
    joint = Joint(is_encoder, **HINGE)
    assert joint.home(20.0) is None
    joint.stream.change_sensor()
    assert_close(joint.send(move(1, 2)), move(1, 2) + 3 * TURN, 1e-9)


@BOTH_KINDS
@pytest.mark.parametrize('moved', [0.05, 2.0, 10.0])
def test_body_that_moves_while_it_is_homed_in_a_gap_is_in_doubt(is_encoder, moved):
    joint = Joint(is_encoder, **HINGE)
    joint.send(np.full(50, 8.0))
    joint.home(8.0 + moved)
    joint.send([8.0 + moved], after=5)
    assert ('homed while no samples came' in joint.advice) == (moved > 0.125)


@pytest.mark.parametrize('position', [0.0, 0.7, -20.0])
def test_tared_hinge_is_homed_exactly(position):
    mounting = about(Y, 0.7) @ about(X, 2.0)
    joint = Joint(**HINGE, zero_on_first=True)
    joint.send(mounting @ about(Z, move(1, 9)))
    joint.home(position)
    assert_close(joint.send(mounting @ about(Z, move(9, 18))), move(0, 9) + position, 1e-9)
    assert joint.advice == ''


@pytest.mark.parametrize('wraps', [False, True])
def test_tared_encoder_is_homed_exactly_and_keeps_that_about_a_new_axis(wraps):
    def values(angles):
        return angles % TURN if wraps else angles

    joint = Joint(True, unwrap=True, zero_on_first=True)
    joint.send(values(move(1, 9)))
    joint.home(-4.5)
    assert_close(joint.send(values(move(9, 18))), move(-4.5, 4.5), 1e-9)
    joint.stream.configure(joint.stream.settings.changed({'joint_axis': X}))
    assert_close(joint.send(values(move(18, 19))), move(4.5, 5.5), 1e-9)


@pytest.mark.parametrize('settings', [{}, {'unwrap': True, 'max_angle': 4.7, 'center_angle': 4.0}])
def test_homing_to_zero_tares_a_free_body(settings):
    joint = Joint(zero_on_first=True, euler_order='sxyz', **settings)
    joint.send(about(Y, move(0, 1)) @ about(X, 2.0))
    joint.home(0.0)
    angles = joint.send(about(Z, move(0, 1)) @ about(Y, 1.0) @ about(X, 2.0))
    assert_close(angles, move(0, 1), 1e-6)
    assert_close(joint.outcomes[-1].euler_angles, [0, 0, 1], 1e-9)


def test_odd_stamp_keeps_the_homing_and_a_rewind_ends_it():
    joint = Joint(**HINGE)
    joint.send(move(0, 3))
    joint.home(3 + TURN)
    joint.send([3.1], after=-50)
    assert_close(joint.send([3.2], after=50), 3.2 + TURN)
    assert joint.trust == 'homed'
    assert_close(joint.send([1.0, 1.1], after=-50), [1.0, 1.1])
    assert joint.trust == 'assumed'


def test_homing_beside_an_odd_stamp_is_not_undone():
    joint = Joint(**HINGE)
    joint.send(move(0, 3))
    joint.send([3.1], after=-50)
    joint.home(3 + TURN)
    assert_close(joint.send([3.2, 3.3], after=50), np.array([3.2, 3.3]) + TURN)


@pytest.mark.parametrize(
    ('change', 'trust'),
    [({'unwrap': False}, 'assumed'), ({'joint_axis': -Z}, 'assumed'), ({'max_gap': 1}, 'homed')],
)
def test_change_of_the_meaning_ends_the_homing(change, trust):
    joint = Joint(**HINGE)
    joint.send(move(0, 3))
    joint.home(None)
    joint.stream.configure(joint.stream.settings.changed(change))
    joint.send([3.0])
    assert joint.trust == trust


@pytest.mark.parametrize(('end', 'trust'), [(3, 'assumed'), (10, 'in doubt')])
def test_change_of_type_is_a_doubt_if_it_discards_turns(end, trust):
    joint = Joint(**HINGE)
    joint.send(move(0, end))
    joint.home(None)
    joint.stream.change_sensor()
    joint.stream.change_sensor()
    joint.send([end])
    assert joint.trust == trust
    assert ('type changed' in joint.advice) == (trust == 'in doubt')


@pytest.mark.parametrize('misread', [0.0, 4095.0])
def test_homing_waits_until_a_misread_value_has_passed(misread):
    joint = Joint(True, **HINGE)
    joint.send([20.0] * 50 + [misread])
    assert joint.home(20.0 + TURN) is None
    assert_close(joint.send([20.0] * 20)[-1], 20 + TURN, 1e-9)
    assert joint.trust == 'homed'


@pytest.mark.parametrize(('value', 'trust'), [(0.0, 'in doubt'), (30.0, 'homed')])
def test_homed_encoder_that_comes_back_at_zero_is_in_doubt(value, trust):
    joint = Joint(True, **HINGE)
    joint.send([*move(0, 20), *[20.0] * 50])
    joint.home(None)
    joint.send([20.0] * 20)
    joint.send([value] * 20, after=3)
    assert joint.trust == trust


def test_stream_with_no_axis_takes_the_sign_that_fits_the_position():
    joint = Joint(unwrap=True, euler_order='sxyz')
    assert_close(joint.send([4.0]), TURN - 4)
    joint.home(4.0)
    assert_close(joint.send(move(4, 6)), move(4, 6), 1e-9)
    assert_close(joint.outcomes[-1].euler_angles[2], 6, 1e-9)


def test_odd_stamp_before_a_refused_sample_costs_no_turn():
    joint = Joint(**HINGE, max_step=0.5)
    joint.send(move(0, 20))
    joint.send([20.0], after=-50)
    joint.send([22.0], after=50)
    assert_close(joint.home(None).axis_angle[3], 20, 1e-9)


def test_pose_that_cannot_be_the_zero_pose_changes_nothing():
    joint = Joint(joint_axis=X, base_axis=Z, zero_on_first=True)
    joint.send(about(Y, move(0, 1.55)))
    with pytest.raises(InvalidRotation, match='nearly parallel'):
        joint.home(0.0)
    assert_close(joint.send(about(X, [0.5])), 0.5)
