"""One stream relative to another, judged against the true joint angle."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.pipeline.topic_decoder import TopicDecoder
from rot_axis_angle.pipeline.wiring import create_streams
from rot_axis_angle.settings.flat_parameters import read_settings
from rot_axis_angle.settings.parents import with_parents

from ..support.bags import START_NS, Recording
from ..support.motions import knee_angle, knee_imus
from ..support.rotations import X, Y, Z, about, assert_close
from ..support.sensors import BATCHES, EPOCH, Sensor
from ..support.streams import POSE_TYPE, advice_of, pose_messages

KNEE = {'knee.relative_to': 'thigh', 'knee.joint_axis': Y}
IMU = 'sensor_msgs/msg/Imu'


class Pair:
    """The streams thigh and knee, fed with messages in any order."""

    def __init__(self, **parameters):
        _, settings = read_settings({'streams': ['thigh', 'knee'], **KNEE, **parameters})
        self.thigh, self.knee = create_streams(with_parents(settings))
        self._decoders = {}
        for stream in (self.thigh, self.knee):
            self._decoders[stream] = TopicDecoder(POSE_TYPE, lambda message: message, is_cdr=False)
            self._decoders[stream].add(stream, stream.input.topics[0])

    def send(self, stream, messages):
        for message in messages:
            self._decoders[stream].process(message)
        return self

    def play(self, thigh, knee, latency=0.0):
        """Each of `thigh` and `knee` is (matrices, stamps), or (matrices, stamps, arrivals)."""
        events = [
            (arrival + delay, stream, message)
            for stream, given, delay in ((self.thigh, thigh, latency), (self.knee, knee, 0))
            for arrival, message in zip(given[-1], pose_messages(*given[:2]), strict=True)
        ]
        for _, stream, message in sorted(events, key=lambda event: event[0]):
            self.send(stream, [message])
        for stream in (self.thigh, self.knee):
            stream.flush()
        self.rows = rows = [each for each in self.knee.outcomes if hasattr(each, 'axis_angle')]
        self.times = np.array([each.stamp_ns / 1e9 for each in rows])
        self.angles = np.array([each.axis_angle[3] for each in rows])
        self.errors = np.degrees(self.angles - knee_angle(self.times))
        return self


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize('rates', [(43, 100), (100, 43)], ids=str)
def test_knee_is_right_whatever_the_order_of_arrival(rates):
    thigh, knee = knee_imus(10, *rates)
    first, *others = (Pair().play(thigh, knee, latency) for latency in (0, -2.5, -0.1, 0.03, 2.5))
    assert (rms(first.errors) < 0.05, len(first.angles) >= len(knee[1]) - 4) == (True, True)
    assert (first.knee.report.refused, advice_of(first.knee)) == ({}, '')
    assert all(np.array_equal(each.angles, first.angles) for each in others)


@pytest.mark.parametrize('mounting', [(0, 0, 0), (0.3, -1, 2)], ids=str)
def test_heading_that_is_off_and_drifts_is_corrected_or_named(mounting):
    (thigh, thigh_times), (shank, times) = knee_imus(60, 43, 100)
    thigh = thigh @ Rotation.from_euler('xyz', mounting).inv().as_matrix(), thigh_times
    knee, settings = (about(Z, 2 + 0.02 * times) @ shank, times), {'knee.zero_rpy': mounting}
    pair = Pair(**settings, **{'knee.correct_heading': True}).play(thigh, knee)
    assert (np.abs(pair.errors).max() < 1, advice_of(pair.knee)) == (True, '')
    advice = 'headings differ or drift, set knee.correct_heading to true'
    assert advice in advice_of(Pair(**settings).play(thigh, knee).knee)
    assert (
        advice
        in Pair(**settings, **{'knee.max_off_axis': 0.2}).play(thigh, knee).knee.report.last_refusal
    )


def test_heading_is_held_while_the_axis_is_vertical():
    times = 1 + np.arange(600) / 100
    thigh = about(X, np.interp(times, [2, 3], [0, np.pi / 2]))
    knee = about(Z, 2) @ thigh @ about(Y, knee_angle(times))
    pair = Pair(**{'knee.correct_heading': True}).play((thigh, times), (knee, times))
    assert_close(pair.errors, 0, 1e-6)
    assert 'within 30 degrees of the vertical' in advice_of(pair.knee)


def test_nothing_is_interpolated_across_a_gap_or_from_a_wild_sample():
    (thigh, thigh_times), knee = knee_imus(10, 43, 100)
    thigh[50] = about(X, 2) @ thigh[50]
    seen = (thigh_times < 4) | (thigh_times > 4.5)
    pair = Pair(**{'thigh.max_step': 1.2}).play((thigh[seen], thigh_times[seen]), knee)
    assert np.abs(pair.errors).max() < 0.2
    assert not ((pair.times > 4) & (pair.times < 4.5)).any()
    assert 'no parent: thigh has a gap of 0.5' in pair.knee.report.last_refusal


@pytest.mark.parametrize('odd', [-1000, -3, 0.4, 3, 1e6])
@pytest.mark.parametrize('side', [0, 1])
def test_one_odd_stamp_loses_at_most_a_few_samples(side, odd):
    inputs = [(matrices, 1000 + times, times) for matrices, times in knee_imus(10, 43, 100)]
    clean = Pair().play(*inputs, 0.05)
    inputs[side][1][200] += odd
    pair = Pair().play(*inputs, 0.05)
    kept = np.isin(pair.times, clean.times)
    assert len(clean.times) - 1 <= kept.sum() <= len(clean.times) + 1
    expected = np.interp(pair.times, clean.times, clean.angles)
    assert (np.abs(pair.angles - expected) > 0.01).sum() <= 1


@pytest.mark.parametrize('seconds', [2, 15])
@pytest.mark.parametrize('latency', [-0.3, 0, 0.3])
def test_every_pass_of_a_looping_bag_is_the_same(seconds, latency):
    loops = [
        (
            np.tile(matrices, (3, 1, 1)),
            np.tile(times, 3),
            np.add.outer(np.arange(3) * seconds, times).flat,
        )
        for matrices, times in knee_imus(seconds, 43, 100)
    ]
    settings = {'knee.zero_on_first': True, 'knee.correct_heading': True, 'knee.max_step': 0.3}
    pair = Pair(**settings).play(*loops, latency)
    first, second, third = np.split(pair.angles, 3)
    assert np.array_equal(first, second)
    assert np.array_equal(first, third)


def test_troubles_are_named_with_their_remedies():
    thigh, knee = knee_imus(6, 43, 100)

    def last_refusal(thigh):
        return Pair().play(thigh, knee).knee.report.last_refusal

    pair = Pair()
    pair.send(pair.knee, pose_messages(*knee))
    assert 'thigh has given no rotation; check that it is running' in pair.knee.report.last_refusal
    assert 'thigh has fallen silent' in last_refusal((thigh[0][:40], thigh[1][:40]))
    for shift, words in ((100, 'behind'), (-100, 'ahead of')):
        refusal = last_refusal((thigh[0], thigh[1] + shift, thigh[1]))
        assert (
            f's {words} the newest of thigh; synchronise the clocks, or set knee.time_offset'
            in refusal
        )
    late = Pair(**{'knee.time_offset': 100}).play((thigh[0], thigh[1] + 100, thigh[1]), knee)
    assert_close(late.angles, knee_angle(late.times - 100), 0.002)

    pair = Pair()
    pair.send(pair.thigh, pose_messages(*thigh, 'map')).send(
        pair.knee, pose_messages(*knee, 'odom')
    )
    assert "in the frame 'odom', but that of knee.relative_to is in 'map'" in advice_of(pair.knee)


def test_waiting_is_bounded_in_memory_when_the_stamps_stand_still():
    pair, (message,) = Pair(), pose_messages([np.eye(3)], [5])
    pair.send(pair.knee, [message] * 12_000)
    assert pair.knee.report.refused == {'no parent': 2000}


@pytest.mark.parametrize(
    ('parameters', 'message'),
    [
        ({'knee.relative_to': 'knee'}, r'knee.relative_to leads in a circle \(knee -> knee\)'),
        ({'thigh.relative_to': 'knee'}, r'circle \(thigh -> knee -> thigh\)'),
        ({'knee.topic': '/imu', 'knee.relative_to': '/imu'}, "is knee's own input"),
        ({'thigh.correct_heading': True}, 'thigh.correct_heading and thigh.relative_to belong'),
    ],
)
def test_impossible_parent_is_refused_at_the_start(parameters, message):
    with pytest.raises(UserError, match=message):
        Pair(**parameters)


def knee_errors(rows, results, stream):
    own = [row['stream'] == stream for row in rows]
    times = np.array([(int(row['stamp_ns']) - START_NS) / 1e9 for row in rows])[own]
    assert len(times) > 50
    return results[own, 3] - knee_angle(times)


def test_topic_as_the_parent_gives_the_frame_of_its_imu(tmp_path, to_csv, refusal):
    thigh, knee = knee_imus(3, 43, 100)
    recording = Recording().timed('/a', *thigh, IMU, 'thigh_imu', 0.1).timed('/b', *knee, IMU, 'b')
    bag = recording.arrays('/r', knee[0]).write(tmp_path / 'run')
    rows, results, _ = to_csv(bag, '--topic=b', '--relative-to=/a', '--joint-axis=0,1,0')
    assert {(row['stream'], row['frame_id']) for row in rows} == {('b', 'thigh_imu')}
    assert_close(knee_errors(rows, results, 'b'), 0, 0.002)
    assert 'has no topic /c' in refusal(bag, '--topic=b', '--relative-to=/c')
    assert 'no stamp: pairing needs the time' in refusal(bag, '--topic=r', '--relative-to=/a')
    assert '/r has no stamps to pair by; add --restamp' in refusal(
        bag, '--topic=b', '--relative-to=/r'
    )


def test_elements_tf_pairs_and_encoders_as_parents_of_several_children(tmp_path, command, to_csv):
    recording, times = Recording(), np.arange(100) / 50
    recording.joints({'hip': times}, times)
    for time in times:
        stamp = dict(
            zip(('sec', 'nanosec'), divmod(START_NS + round(time * 1e9), 10**9), strict=True)
        )
        poses = {'thigh': about(Z, time), 'shank': about(Z, time) @ about(Y, knee_angle(time))}
        transforms = [
            {
                'header': {'stamp': stamp, 'frame_id': 'world'},
                'child_frame_id': name,
                'transform': {
                    'rotation': dict(zip('xyzw', Rotation.from_matrix(pose).as_quat(), strict=True))
                },
            }
            for name, pose in poses.items()
        ]
        message = recording.new('tf2_msgs/msg/TFMessage', transforms=transforms)
        recording.add('/tf', message, time_ns=START_NS + round(time * 1e9) + 1)
    recording.records.sort(key=lambda record: record[2])
    shank = "topic: /tf, field: 'transforms[child_frame_id=shank]', joint_axis: [0, 1, 0]"
    (tmp_path / 'p.yaml').write_text(f"""/**:
      ros__parameters:
        streams: [a, b, c, d, element, frames, encoder]
        element: {{topic: /tf, field: 'transforms[child_frame_id=thigh]'}}
        frames: {{parent_frame: world, child_frame: thigh}}
        encoder: {{topic: /joint_states, field: 'position[name=hip]', format: angle}}
        encoder.body_frame: hip
        a: {{{shank}, relative_to: element}}
        b: {{{shank}, relative_to: element}}
        c: {{{shank}, relative_to: frames}}
        d: {{{shank}, relative_to: encoder}}
    """)
    rows, results, _ = to_csv(
        recording.write(tmp_path / 'run'), '--params-file', tmp_path / 'p.yaml'
    )
    for stream, frame in {'a': 'thigh', 'b': 'thigh', 'c': 'thigh', 'd': 'hip'}.items():
        assert_close(knee_errors(rows, results, stream), 0, 1e-8)
        assert {row['frame_id'] for row in rows if row['stream'] == stream} == {frame}


class Arm:
    """A generated sensor as the parent, and a clean child that swings on it about y."""

    def __init__(self, parent, child_rate=50):
        self.parent, end = parent, parent.times[-1]
        self.times = np.arange(0.013, end, 1 / child_rate)
        self.arrivals = np.maximum.accumulate(np.maximum(parent.times, 0)), self.times

    def play(self, latency=0.0, **settings):
        parent, times = self.parent, self.times
        child = about(Z, parent.angle_at(times)) @ about(Y, knee_angle(times))
        pair = Pair(**{'knee.unwrap': True, **settings}).play(
            (about(Z, parent.angles), parent.stamps, self.arrivals[0]),
            (child, EPOCH + times, times),
            latency,
        )
        pair.errors = pair.angles - knee_angle(pair.times - EPOCH)
        pair.tilts = np.array([abs(each.quaternion_xyzw[2]) for each in pair.rows]) * 2
        return pair


@pytest.mark.exhaustive
@pytest.mark.parametrize('seeds', BATCHES[::3], ids=str)
def test_generated_parent_gives_the_joint_angle_whatever_the_order_of_arrival(seeds):
    for seed in seeds:
        event = ('none', 'gap', 'stall', 'odd stamp')[seed % 4]
        parent = Sensor(seed, event=event)
        first, late = (Arm(parent).play(latency) for latency in (0, 0.4))
        is_named = advice_of(first.knee) or first.knee.report.refused
        assert np.abs(first.errors[-5:]).max() < 0.5 or is_named, parent.name
        # A late sample of the parent serves only the pairs that are made after it has come.
        assert np.array_equal(first.angles, late.angles) or event == 'odd stamp', parent.name
        if event == 'none':
            assert len(first.angles) > 0.8 * len(Arm(parent).times), parent.name


def test_parent_that_is_read_in_bursts_is_paired_at_the_times_of_its_samples():
    for seed in range(20):
        pair = Arm(Sensor(seed, 50, 'exact', 'bursts', 'none')).play()
        assert (pair.knee.report.refused, advice_of(pair.knee)) == ({}, '')
        assert pair.tilts.max() < 0.1


def test_parent_that_may_have_turned_over_is_a_gap():
    parent = Sensor(0, 10, 'exact', 'exact', 'none', speed=11)
    for name in ('times', 'angles', 'stamps'):
        setattr(parent, name, np.delete(getattr(parent, name), [12, 13]))
    pair = Arm(parent).play()
    assert_close(pair.errors, 0, 0.01)
    assert 'no parent: thigh has a gap of 0.3 s' in pair.knee.report.last_refusal


def two_runs(first_seconds, back):
    """Return the inputs of a thigh and a knee whose clock goes back while the thigh turns on."""
    inputs = []
    for rate, is_knee in ((43, False), (100, True)):
        times = np.arange(0, first_seconds + 8, 1 / rate)
        stamps = 100 + times - back * (times > first_seconds)
        joint = about(Y, knee_angle(stamps) * is_knee)
        inputs.append((about(X, 5.8 * times) @ joint, stamps, times))
    return inputs


@pytest.mark.parametrize('latency', [-0.3, -0.01, 0, 0.02, 0.3])
@pytest.mark.parametrize(('seconds', 'back'), [(8, 8), (2, 2), (15, 15), (5, 0.4), (5, 0.15)])
def test_samples_pair_only_within_their_own_pass(seconds, back, latency):
    thigh, knee = two_runs(seconds, back)
    pair = Pair().play(thigh, knee, latency)
    assert_close(pair.errors, 0, 1e-4)
    assert (len(pair.angles) > len(knee[1]) - 10, pair.knee.report.refused) == (True, {})


@pytest.mark.parametrize('side', [0, 1])
def test_clock_that_steps_back_alone_is_named(side):
    inputs = [two_runs(5, 0.4 * (side == each))[each] for each in (0, 1)]
    pair = Pair().play(*inputs)
    assert "only one of the two sensors' clocks has stepped back" in advice_of(pair.knee)
    assert len(pair.angles) > len(inputs[1][1]) - 60


def test_unrelated_live_change_keeps_the_guard():
    pair = Pair(**{'knee.max_step': 0.5})
    pair.send(pair.thigh, pose_messages(about(Z, [0, 0]), [1, 1.5]))
    good, wild = pose_messages(about(Y, [0.1, 2]), [1.1, 1.2])
    pair.send(pair.knee, [good]).knee.configure(pair.knee.settings.changed({'hold_angle': 0.1}))
    assert pair.send(pair.knee, [wild]).knee.report.refused == {'jump': 1}
