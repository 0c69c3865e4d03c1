"""With `require_homing`, no output is on a wrong turn. The judge is the true motion."""

from collections import Counter

import numpy as np
import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.table import StreamSettings

from ..support.homing import HINGE, Joint, move
from ..support.rotations import X, Z, about, assert_close
from ..support.sensors import COUNT, MAX_GAP, Encoder, Sensor

TURN = 2 * np.pi
GUARDED = {**HINGE, 'require_homing': True}


def follow(sensor, inputs, is_encoder=False, **settings):
    """Home a stream before the sensor's first sample, and return its angles."""
    joint = Joint(is_encoder, **GUARDED, **settings)
    joint.home(sensor.truth[0])
    outcomes = map(joint.convert, joint.messages(inputs, sensor.stamps))
    return np.array([getattr(each, 'axis_angle', [np.nan])[-1] for each in outcomes])


def is_on_wrong_turn(angles, sensor):
    return ((np.abs(angles - sensor.truth) > np.pi) & ~sensor.is_wild).any()


def test_samples_are_refused_but_followed_until_homing_and_after_a_reset():
    joint = Joint(**GUARDED)
    assert np.isnan(joint.send(move(0, 10))).all()
    assert 'not homed: the whole turns are not known; publish' in str(joint.outcomes[-1])
    joint.home(None)
    assert_close(joint.send(move(10, 11)), move(10, 11), 1e-9)
    joint.stream.reset()
    assert np.isnan(joint.send([11.0])).all()
    report = joint.stream.report
    assert (report.converted, report.refused) == (12, {'not homed': 103})


@pytest.mark.parametrize(('max_gap', 'comes_back'), [(0, False), (5, True)])
def test_gap_that_may_hide_turns_withholds_until_they_are_counted(max_gap, comes_back):
    joint = Joint(**GUARDED, max_gap=max_gap)
    joint.home(0)
    joint.send(np.arange(100) / 10)
    truth = np.arange(200, 250) / 10
    angles = joint.send(truth, after=2)
    assert np.isnan(angles[:10]).all()
    assert_close(np.nan_to_num(angles[20:]), truth[20:] * comes_back, 1e-9)


@pytest.mark.exhaustive
@pytest.mark.parametrize('max_gap', [0, MAX_GAP])
def test_generated_sensors_are_never_on_a_wrong_turn_and_clean_ones_lose_nothing(max_gap):
    for sensor in map(Sensor, [105, 178, 251, 670, 813, *range(COUNT // 2)]):
        angles = follow(sensor, sensor.angles, max_gap=max_gap)
        assert not is_on_wrong_turn(angles, sensor), sensor.name
        assert sensor.event != 'none' or not np.isnan(angles).any(), sensor.name


@pytest.mark.exhaustive
def test_generated_encoders_are_on_a_wrong_turn_only_where_the_manual_says():
    counts = Counter()
    for seed in [241, 401, 206, *range(COUNT // 2)]:
        encoder = Encoder(seed, [None, 1, 10][seed % 3])
        misread, place = encoder.misread()
        first_wrap = encoder.wraps[0] if len(encoder.wraps) else -100
        angles = follow(encoder, encoder.values, is_encoder=True)
        assert encoder.event != 'none' or not np.isnan(angles).any(), encoder.name
        wraps_first_in_gap = encoder.event == 'gap' and first_wrap == encoder.place
        if is_on_wrong_turn(angles, encoder):
            assert wraps_first_in_gap, encoder.name
            counts['first wrap in a gap'] += 1
        elif place and is_on_wrong_turn(follow(encoder, misread, is_encoder=True), encoder):
            counts['a misread value'] += 1
    print(counts)
    assert counts['a misread value'] <= 0.02 * COUNT / 2


@pytest.mark.parametrize('rate', [2, 10, 30])
@pytest.mark.parametrize('is_encoder', [False, True])
def test_slow_sensor_that_drops_two_in_a_hundred_loses_no_other_sample(rate, is_encoder):
    rng = np.random.default_rng(rate)
    times = np.flatnonzero(rng.random(2000) > 0.02) / rate
    truth = 0.3 * rate * times + rng.normal(0, 0.01, len(times))
    joint = Joint(is_encoder, **GUARDED)
    joint.home(0)
    outcomes = map(joint.convert, joint.messages(truth % TURN, 100 + times))
    assert_close([each.axis_angle[3] for each in outcomes], truth, 1e-9)


def test_angle_that_turns_back_at_a_whole_turn_loses_its_homing():
    joint = Joint(unwrap=True, require_homing=True)
    joint.home(None)
    angles = joint.send(about(Z, move(2, 9, 0.005)) @ about(X, 0.05))
    assert np.nanmax(np.abs(angles - move(2, 9, 0.005))) < np.pi
    assert 'may have turned back at zero or a whole turn' in joint.advice


@pytest.mark.parametrize(
    ('settings', 'other'), [({}, 'unwrap'), ({'unwrap': True, 'max_angle': 4.7}, 'max_angle')]
)
def test_stream_that_keeps_no_turns_cannot_require_homing(settings, other):
    with pytest.raises(UserError, match=rf's\.require_homing and s\.{other}'):
        StreamSettings('s').changed({'require_homing': True, **settings})
