"""A stream goes on from its saved turns, and trusts them only if nothing speaks against that."""

import numpy as np
import pytest

from rot_axis_angle.node.turns.file_format import Contents, decode, encode

from ..support.homing import HINGE, Joint, move
from ..support.rotations import X, Y, Z, about, assert_close

TURN = 2 * np.pi


def stored(saved):
    return decode(encode(Contents('/node', {'s': saved}))).streams['s']


def restarted(joint, **settings):
    return Joint(joint.is_encoder, stored(joint.saved_at_rest()), **settings)


@pytest.mark.parametrize(
    'settings',
    [
        HINGE,
        {**HINGE, 'zero_on_first': True, 'euler_order': 'sxyz'},
        {**HINGE, 'zero_rpy': (0.1, 0.2, 0.3), 'center_angle': 20},
        {**HINGE, 'joint_axis': X, 'base_axis': Y, 'zero_on_first': True},
        {'unwrap': True, 'sign': 'steady_axis'},
        {'unwrap': True, 'sign': 'steady_axis', 'zero_on_first': True},
        {'unwrap': True, 'max_angle': 4.7, 'euler_order': 'rzyx'},
        {'unwrap': True, 'sign': 'reference_axis', 'reference_axis': -Z},
        {'zero_on_first': True, 'euler_order': 'sxyz'},
        {},
    ],
    ids=str,
)
@pytest.mark.parametrize('rest', [-0.3, 0.0, 4.0, -TURN, 3 * TURN, -11.0])
def test_restart_at_rest_changes_no_output(settings, rest):
    rng = np.random.default_rng(0)
    before, after = np.append(move(0, rest), [rest] * 5), move(rest, rest + 9)
    poses = about(Z, np.append(before, after))
    poses = np.array([about(rng.normal(size=3), 0.003) @ each for each in poses])
    running = Joint(**settings)
    running.send(poses[: len(before)])
    resumed = restarted(running, **settings)
    for joint in (running, resumed):
        joint.send(poses[len(before) :])
    for expected, actual in zip(running.outcomes, resumed.outcomes, strict=True):
        if abs(expected.axis_angle[3]) > 0.01:  # the sign of a body that has not moved is open
            assert_close(actual.axis_angle, expected.axis_angle, 1e-9)
        assert_close(actual.quaternion_xyzw, expected.quaternion_xyzw, 1e-9)
        assert_close(actual.euler_angles or 0, expected.euler_angles or 0, 1e-9)
    assert 'last known' not in resumed.advice


@pytest.mark.parametrize('is_encoder', [False, True])
@pytest.mark.parametrize('is_homed', [False, True])
@pytest.mark.parametrize('moved', [0.0, -0.12, 0.13, -3.0])
def test_trust_is_kept_within_an_eighth_of_a_radian(is_encoder, is_homed, moved):
    joint = Joint(is_encoder, **HINGE)
    joint.send(move(0, 20))
    if is_homed:
        joint.home(None)
    resumed = restarted(joint, **HINGE)
    assert_close(resumed.send([20 + moved]), 20 + moved, 1e-9)
    assert resumed.trust == (joint.trust if abs(moved) < 0.125 else 'in doubt')


@pytest.mark.parametrize(
    ('change', 'cause'),
    [
        ({'is_at_rest': False}, 'not seen to rest'),
        ({'trust': 'in doubt'}, 'in doubt before the node stopped'),
        ({'problem': 'the file is {old}'}, 'the file is {old}'),
    ],
)
def test_doubt_says_why_and_takes_the_nearest_turn(change, cause):
    joint = Joint(**HINGE)
    joint.send(move(0, 20))
    resumed = Joint(saved=joint.saved_at_rest()._replace(**change), **HINGE)
    assert_close(resumed.send([20.0]), 20, 1e-9)
    assert (resumed.trust, cause in resumed.advice) == ('in doubt', True)


@pytest.mark.parametrize(
    ('change', 'angle', 'advice'),
    [
        ({'joint_axis': -Z}, 3 * TURN - 20, 'these settings have changed: s.joint_axis'),
        ({'zero_on_first': True}, 0, 'changed: s.zero_on_first'),
        ({'max_gap': 1, 'euler_order': 'rzyx', 'velocity': True}, 20, ''),
    ],
)
def test_turns_are_used_only_under_the_same_meaning(change, angle, advice):
    joint = Joint(**HINGE, euler_order='sxyz')
    joint.send(move(0, 20))
    resumed = restarted(joint, **{**HINGE, **change})
    assert_close(resumed.send([20.0]), angle, 1e-9)
    assert advice in resumed.advice
    assert bool(advice) == bool(resumed.advice)


@pytest.mark.parametrize('rest', [3 * TURN, 20.0])
def test_encoder_that_starts_again_at_zero_stays_in_doubt(rest):
    joint = Joint(True, unwrap=True)
    joint.send(move(0, rest))
    resumed = restarted(joint, unwrap=True)
    resumed.send(move(0, 10))
    assert resumed.trust == 'in doubt'


def test_encoder_that_counts_its_own_turns_keeps_its_offset():
    joint = Joint(True, unwrap=True)
    joint.send(move(0, 20))
    joint.home(20 - TURN)
    assert_close(restarted(joint, unwrap=True).send([50.0]), 50 - TURN, 1e-9)


@pytest.mark.parametrize('turns', [1, 10])
def test_encoder_that_rests_where_it_wraps_is_trusted_on_either_side(turns):
    joint = Joint(True, unwrap=True)
    joint.send(move(0, 2 * turns * TURN - 0.01) % (turns * TURN))
    for value in (0.01, turns * TURN - 0.01, 0.01):
        joint = restarted(joint, unwrap=True)
        assert_close(joint.send([value]), 2 * turns * TURN, 0.011)
        assert joint.advice == ''


def test_misread_first_value_after_a_restart_costs_no_turn():
    joint = Joint(True, unwrap=True)
    joint.send(move(0, 20))
    joint.home(20 + TURN)
    resumed = restarted(joint, unwrap=True)
    assert_close(resumed.send([4095, 20.0, 20.05, 20.1])[-1], 20.1 + TURN, 1e-9)


def test_reset_discards_saved_turns_that_wait_for_the_first_sample():
    joint = Joint(**HINGE)
    joint.send(move(0, 20))
    resumed = restarted(joint, **HINGE)
    resumed.stream.reset()
    assert stored(resumed.memory.saved_turns()).state is None
    assert_close(resumed.send([20.0]), 20 - 3 * TURN, 1e-9)


def test_top_speed_outlasts_a_restart_and_still_doubts_a_long_gap():
    joint = Joint(**HINGE)
    joint.send(move(0, 20))
    resumed = restarted(joint, **HINGE)
    resumed.send([20.0])
    resumed.send([24.0] * 50, after=60)
    assert resumed.trust == 'in doubt'


@pytest.mark.parametrize(('is_encoder', 'trust'), [(False, 'assumed'), (True, 'in doubt')])
def test_tare_outlasts_a_move_unless_an_encoder_may_have_restarted(is_encoder, trust):
    joint = Joint(is_encoder, joint_axis=Z, zero_on_first=True)
    joint.send([2.0])
    resumed = restarted(joint, joint_axis=Z, zero_on_first=True)
    assert_close(resumed.send([0.0]), -2)
    assert resumed.trust == trust
