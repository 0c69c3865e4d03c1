"""TF streams, judged against SciPy and against tf2's own answer."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from rot_axis_angle.inputs.tf_tree import MAX_LINKS
from rot_axis_angle.pipeline.topic_decoder import TopicDecoder
from rot_axis_angle.pipeline.wiring import create_streams
from rot_axis_angle.settings.table import StreamSettings

from ..support.bags import TF, Recording, public_bag
from ..support.rotations import X, Y, Z, about, assert_close, dataset, random_matrices, rebuilt
from ..support.streams import advice_of, outcomes


class Listener:
    """Streams between pairs of frames, fed with (parent, child, seconds, matrix or quaternion)."""

    def __init__(self, *pairs, **settings):
        store = Recording().store
        from rot_axis_angle.bags.definitions import stored_type

        self.streams = create_streams(
            StreamSettings('s' + '_' * index).changed(
                {'parent_frame': a, 'child_frame': b, **settings}
            )
            for index, (a, b) in enumerate(pairs)
        )
        self.problem = self.streams[0].input.problem
        self._decoders = [
            TopicDecoder(stored_type(store, TF), lambda m: m, False) for _ in range(2)
        ]
        for stream in self.streams:
            for decoder, topic in zip(self._decoders, stream.input.topics, strict=True):
                decoder.add(stream, topic)

    def all_outcomes(self, *transforms, static=False):
        message = SimpleNamespace(transforms=[transform(*each) for each in transforms])
        return outcomes(self._decoders[static], message)

    def send(self, *transforms, static=False):
        return self.all_outcomes(*transforms, static=static)[0]

    def angle(self, *transforms):
        """Return the stamp in seconds and the angle about z, or None."""
        sample = self.send(*transforms)
        return sample and pytest.approx(
            (sample.stamp_ns / 1e9, sample.axis_angle[2] * sample.axis_angle[3])
        )


def transform(parent, child, seconds, rotation, x=0.0):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    xyzw = rotation if len(rotation) == 4 else Rotation.from_matrix(rotation).as_quat().tolist()
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=parent),
        child_frame_id=child,
        transform=SimpleNamespace(
            translation=SimpleNamespace(x=x, y=0.0, z=0.0),
            rotation=SimpleNamespace(**dict(zip('xyzw', xyzw, strict=True))),
        ),
    )


def matrix(sample):
    return rebuilt(sample.axis_angle[:3], sample.axis_angle[3])


@pytest.mark.parametrize('seed', range(5))
def test_every_pair_of_a_random_tree_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    parents = {child: int(rng.integers(child)) for child in range(1, 9)}
    pairs = [(a, b) for a in range(9) for b in range(9) if a != b]
    listener = Listener(*((f'f{a}', f'/f{b}') for a, b in pairs), rewind_reset=5)
    fixed = {child: random_matrices(1, rng)[0] for child in (2, 5, 6)}
    listener.send(*((f'f{parents[c]}', f'f{c}', 0, each) for c, each in fixed.items()), static=True)
    times = {c: [1, *np.sort(rng.uniform(1, 4, 6)).round(6)] for c in parents if c not in fixed}
    keys = {c: random_matrices(7, rng) for c in times}

    def in_root(frame, time):
        if frame == 0:
            return np.eye(3)
        if frame in fixed:
            return in_root(parents[frame], time) @ fixed[frame]
        slerp = Slerp(times[frame], Rotation.from_matrix(keys[frame]))
        # Links above the common ancestor cancel, so they need not cover the time.
        return in_root(parents[frame], time) @ slerp(np.clip(time, 1, times[frame][-1])).as_matrix()

    checked = 0
    for time, child, key in sorted((t, c, k) for c in times for k, t in enumerate(times[c])):
        samples = listener.all_outcomes((f'f{parents[child]}', f'f{child}', time, keys[child][key]))
        for (a, b), sample in zip(pairs, samples, strict=True):
            if sample:
                at = sample.stamp_ns / 1e9
                assert_close(matrix(sample), in_root(a, at).T @ in_root(b, at), 1e-9)
                assert sample.frame_id == f'f{a}'
                checked += 1
    assert checked > 400


def test_samples_come_when_the_time_that_all_links_cover_advances():
    tf = Listener(('a', 'c'))
    assert tf.angle(('a', 'b', 1, about(Z, 0))) is None
    assert tf.angle(('b', 'c', 0.9, about(Z, 0))) is None  # before the first of a to b
    assert tf.angle(('a', 'b', 3, about(Z, 2))) is None
    assert tf.angle(('b', 'c', 1.5, about(Z, 0.1))) == (1.5, 0.6)
    assert tf.angle(('x', 'y', 9, about(Z, 1))) is None
    assert "transform of 'c' that is newer than 1.500 s" in tf.problem()
    assert tf.angle(('b', 'c', 1.5, about(Z, 0.1))) is None  # a repeat
    assert tf.angle(('a', 'b', 2.75, about(Z, 1))) is None  # late, but used from now on
    assert tf.angle(('b', 'c', 2.75, about(Z, 0))) == (2.75, 1)
    assert tf.streams[0].report.diagnostics()['rewinds'] == '0'


def test_static_path_gives_one_sample_for_each_value():
    tf = Listener(('camera', 'base'))
    mount = ('base', 'camera', 7, about(X, 1))
    sample = tf.send(mount, static=True)
    assert (sample.axis_angle, sample.stamp_ns) == (pytest.approx((-1, 0, 0, 1)), 0)
    assert tf.send(mount, static=True) is tf.send(('odom', 'base', 8, about(Z, 1))) is None
    assert tf.streams[0].input.is_static()
    assert_close(matrix(tf.send(('base', 'camera', 9, about(Y, 1)), static=True)), about(Y, -1))


@pytest.mark.parametrize(
    ('parent', 'xyzw', 'cause'),
    [
        ('a', [0, 0, 0, 0], 'all zero'),
        ('a', [np.nan, 0, 0, 1], 'not finite'),
        ('a', [0, 0, 0, 1.1], 'badly scaled'),
        ('b', [0, 0, 0, 1], 'bad frame'),
        ('', [0, 0, 0, 1], 'bad frame'),
    ],
)
def test_invalid_transform_is_refused_only_on_the_path(parent, xyzw, cause):
    tf = Listener(('a', 'b'))
    assert tf.send((parent, 'b', 1, xyzw)).cause == cause
    assert tf.angle(('a', 'x', 2, [0, 0, 0, 0]), ('a', 'b', 2, about(Z, 1))) == (2, 1)
    assert tf.send(('a', 'x', 3, [0, 0, 0, 0])) is None
    assert "the transform of 'b' is ignored" in str(tf.send((parent, 'b', 9, xyzw)))
    assert tf.angle(('a', 'b', 3, about(Z, 2))) == (3, 2)


def test_changed_parent_is_followed_at_the_right_time():
    tf = Listener(('world', 'cup'))
    tf.send(('world', 'table', 0, about(Z, 1)), static=True)
    assert tf.angle(('table', 'cup', 1, about(Z, 0.1)), ('world', 'hand', 1, about(Z, 2))) == (
        1,
        1.1,
    )
    assert tf.angle(('hand', 'cup', 2, about(Z, 0.5))) is None
    assert tf.angle(('world', 'hand', 1.5, about(Z, 2))) == (1.5, 1.1)  # still on the table then
    assert tf.angle(('world', 'hand', 2, about(Z, 2))) == (2, 2.5)


def test_unknown_frame_separate_trees_and_a_loop_are_named():
    tf, still = Listener(('map', 'camera_link')), np.eye(3)
    assert tf.send(('map', 'odom', 1, still), ('base', 'camera_lnk', 1, still)) is None
    assert "no frame 'camera_link'; the nearest known frames are 'camera_lnk'," in tf.problem()
    assert tf.send(('base', 'camera_link', 1, still)) is None
    assert "separate TF trees, whose roots are 'base' and 'map'" in tf.problem()
    assert tf.send(('camera_link', 'base', 1, still)) is None
    assert "a loop: 'camera_link' -> 'base' -> 'camera_link'" in tf.problem()
    assert tf.angle(('map', 'base', 2, about(Z, 1)), ('base', 'camera_link', 2, still)) == (2, 1)


def test_every_pass_of_a_looping_bag_is_the_same_and_other_links_cause_no_rewind():
    tf, passes = Listener(('a', 'c'), unwrap=True, joint_axis=Z), []
    for _ in range(3):
        samples = []
        for step in range(20):
            samples.append(tf.send(('a', 'b', 100 + step / 4, about(Z, step))))
            samples.append(tf.send(('a', 'other', 50 * (step % 2), np.eye(3))))
            samples.append(tf.send(('b', 'c', 100.1 + step / 4, about(Z, 0.25))))
        passes.append([(each.stamp_ns, each.axis_angle) for each in samples if each])
    assert passes[0] == passes[1] == passes[2]
    assert_close(passes[0][-1][1], [*Z, 19.25])
    assert tf.streams[0].report.diagnostics()['rewinds'] == '2'


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    'next_transform',
    [
        lambda n: ('a', 'b', n / 100, [0, 0, 0, 1]),
        lambda n: ('a', 'b', n / 1e9, [0, 0, 0, 1]),
        lambda n: ('a', f'marker_{n}', 1, [0, 0, 0, 1]),
    ],
    ids=['long run', 'stamps that hardly advance', 'ever new frames'],
)
def test_memory_is_bounded(next_transform):
    tf = Listener(('a', 'b'))
    tf.send(('a', 'b', 0, np.eye(3)))
    tracemalloc.start()
    peaks = []
    for part in np.split(np.arange(10 * MAX_LINKS), 2):
        for number in part.tolist():
            tf.send(next_transform(number))
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] < peaks[0] + 300_000
    assert tf.angle(('a', 'b', 1000, about(Z, 1))) == (1000, 1)


@pytest.mark.exhaustive
@pytest.mark.parametrize('advancing', [(), (0,), (7,)], ids=str)
def test_links_that_no_stream_needs_keep_little_if_their_stamps_stand_still(advancing):
    tf, still = Listener(('a', 'b')), [0, 0, 0, 1]
    tracemalloc.start()
    for step in range(2000):
        tf.send(*(('x', f'y{n}', 5 + step / 10 * (n in advancing), still) for n in range(20)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_earlier_parent_of_a_frame_that_joins_the_path_has_its_history():
    tf = Listener(('world', 'tool'))
    for step in range(10):
        time = 1 + step / 10
        tf.send(('world', 'table', time, about(Z, time)), ('world', 'hand', time, np.eye(3)))
        tf.send(('table' if step < 8 else 'hand', 'cup', time, np.eye(3)))
    assert tf.angle(('cup', 'tool', 1.45, about(Z, 0.1))) == (1.45, 1.55)


def test_turtlebot_camera_agrees_with_tf2(to_csv):
    frames = '--parent-frame=map', '--child-frame=oakd_rgb_camera_optical_frame'
    rows, results, _ = to_csv(public_bag('nav2_turtlebot.mcap'), *frames)
    tf2 = np.loadtxt(dataset('tf2_map_to_camera.csv'), delimiter=',', skiprows=1)
    assert [int(row['stamp_ns']) for row in rows] == tf2[:, 0].tolist()
    ours = Rotation.from_rotvec(results[:, :3] * results[:, 3:])
    assert (ours * Rotation.from_quat(tf2[:, 1:]).inv()).magnitude().max() < 1e-9


def test_panda_hand_is_ten_links_from_its_base(to_csv):
    frames = '--parent-frame=panda_link0', '--child-frame=panda_hand_tcp'
    rows, results, _ = to_csv(public_bag('panda.db3'), *frames)
    assert (len(rows), rows[0]['frame_id']) == (110, 'panda_link0')
    assert_close(results[0, 3], np.pi, 0.01)


def test_two_robots_with_equal_frame_names_have_a_tree_each(tmp_path, to_csv):
    recording = Recording()
    for step in range(5):
        for robot in (1, 2):
            recording.transforms(
                'arm', [about(Z, 0.1 + robot * step / 4)], topic=f'/robot{robot}/tf'
            )
    flags = '--topic=/robot1/tf', '--topic=/robot2/tf', '--parent-frame=base', '--child-frame=arm'
    _, results, _ = to_csv(recording.write(tmp_path / 'run'), *flags)
    assert_close(results[:, 3].reshape(5, 2), 0.1 + np.outer(np.arange(5), [0.25, 0.5]))


def test_transform_with_a_nan_translation_is_dropped_as_in_tf2():
    tf = Listener(('a', 'b'))
    assert 'its translation is NaN' in str(tf.send(('a', 'b', 1, about(Z, 1), np.nan)))
    assert tf.angle(('a', 'b', 1, about(Z, 2), np.inf)) == (1, 2)


@pytest.mark.parametrize('child', ['b', 'c'])
def test_moving_link_whose_stamps_stay_at_zero_names_restamp(child):
    tf = Listener(('a', child))
    for step in range(10):
        tf.send(('a', 'b', 0, about(Z, step)))
        tf.send(('b', 'c', 1 + step, np.eye(3)))
    assert 'set s.restamp to true' in advice_of(tf.streams[0])
    assert 'set s.restamp to true' in tf.problem()


def test_restamp_gives_tf_the_time_of_recording(tmp_path, to_csv):
    recording = Recording()
    for half in np.arange(10) / 10:
        rotation = {'z': np.sin(half), 'w': np.cos(half)}
        link = {
            'header': {'frame_id': 'a'},
            'child_frame_id': 'b',
            'transform': {'rotation': rotation},
        }
        recording.add('/tf', recording.new(TF, transforms=[link]))
    flags = recording.write(tmp_path / 'run'), '--parent-frame=a', '--child-frame=b'
    assert 'add --restamp' in to_csv(*flags)[2]
    assert_close(to_csv(*flags, '--restamp')[1][:, 3], np.arange(10) / 5)


@pytest.mark.exhaustive
@pytest.mark.parametrize('seed', range(10))
def test_links_that_join_the_path_late_have_their_whole_history(seed):
    """A listener with a stream for every link stores each transform at once, and is the oracle."""
    rng, frames = np.random.default_rng(seed), [f'f{number}' for number in range(8)]
    lazy, eager = Listener(('f0', 'f7')), Listener(('f0', 'f7'), *(('f0', f) for f in frames[1:]))
    parents, compared = dict.fromkeys(frames[1:], 'f0'), 0
    for step in range(300):
        if step % 25 == 24:
            child = int(rng.integers(2, 8)) if rng.random() < 0.5 else 7
            parents[frames[child]] = frames[rng.integers(child)]
        # Half of the links run 0.3 s ahead, so a new path needs what they sent earlier.
        for children, lead in ((frames[1:4], 0.3), (frames[4:], 0)):
            rotations = random_matrices(len(children), rng)
            links = [
                (parents[c], c, 1 + lead + step / 20, r)
                for c, r in zip(children, rotations, strict=True)
            ]
            sample = lazy.send(*links)
            assert sample == eager.send(*links)
            compared += sample is not None
    assert compared > 250


@pytest.mark.parametrize('odd', [0, 90, 103, 1e6])
@pytest.mark.parametrize('child', ['b', 'c'])
def test_one_odd_stamp_on_a_link_keeps_the_turns(child, odd):
    tf, errors = Listener(('a', child), unwrap=True, joint_axis=Z), []
    for step in range(60):
        stamp = 100 + step / 50
        sample = tf.send(
            ('a', 'b', odd if step == 30 else stamp, about(Z, step)), ('b', 'c', stamp, np.eye(3))
        )
        errors += [sample.axis_angle[3] - step] if sample and step != 30 else []
    assert len(errors) >= 57
    assert_close(errors, 0, 1e-9)


@pytest.mark.parametrize('rate', [10, 50, 500])
@pytest.mark.parametrize('back', [0.4, 0.35])
@pytest.mark.parametrize('child', ['b', 'c'])
def test_clock_that_steps_back_costs_no_turn(child, back, rate):
    tf, errors = Listener(('a', child), unwrap=True, joint_axis=Z), []
    for time in np.arange(0, 4, 1 / rate):
        stamp = 100 + time - back * (time > 2)
        for link in (('a', 'b', stamp, about(Z, 9 * time)), ('b', 'c', stamp, about(Z, time))):
            if sample := tf.send(link):
                errors.append(sample.axis_angle[3] - (9 + (child == 'c')) * time)
    assert len(errors) >= 4 * rate - 3
    assert_close(errors, 0, 1e-6)
