import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import InvalidRotation
from rot_axis_angle.core.errors import UserError
from rot_axis_angle.pipeline.samples import TrackedSample
from rot_axis_angle.pipeline.wording import word_all

from ..support.bags import START_NS, Recording
from ..support.drivers import DRIVERS, driver_recording, flags
from ..support.rotations import assert_close
from ..support.streams import open_stream

VECTOR = np.array([0.4, -0.7, 1.1])
ROTATION = Rotation.from_rotvec(VECTOR)
QUATERNION = dict(zip('xyzw', ROTATION.as_quat(), strict=True))


def open_custom(definition, **settings):
    """Return a stream on a type with this definition, and a function from values to an outcome."""
    parts = {'lab/msg/Row': 'float32 a\nfloat32 b\nfloat32 c', 'lab/msg/Id': 'int32 data'}
    recording = Recording(definitions={**parts, 'lab/msg/Custom': definition})
    from rot_axis_angle.bags.definitions import stored_type

    stream, process = open_stream(stored_type(recording.store, 'lab/msg/Custom'), **settings)
    return stream, lambda **values: process(recording.new('lab/msg/Custom', **values))


def rotation_vector(sample):
    return np.multiply(sample.axis_angle[:3], sample.axis_angle[3])


@pytest.mark.parametrize('name', DRIVERS)
def test_driver_case_from_a_bag(name, tmp_path, to_csv):
    case, bag = DRIVERS[name], driver_recording(name).write(tmp_path / 'run')
    (row,), ((*axis, angle),), summary = to_csv(bag, '--topic=driver', *flags(case['settings']))
    assert_close(np.multiply(axis, angle), case['rotation_vector'], 1e-6)
    assert int(row['stamp_ns']) in (case.get('stamp_ns', 0), case.get('stamp_ns', START_NS))
    assert ('(0 repaired)' in summary, '--degrees' in summary) == (True, False)


ROWS = [dict(zip('abc', row, strict=True)) for row in ROTATION.as_matrix()]
AS_VECTOR = {'format': 'rotation_vector'}


@pytest.mark.parametrize(
    ('definition', 'values', 'settings'),
    [
        ('float64[] v', {'v': [9, 9, *VECTOR]}, {'field': 'v[-3:]', **AS_VECTOR}),
        ('float64[4] v', {'v': [*VECTOR, 9]}, {'field': 'v[ : -1 ]', **AS_VECTOR}),
        ('float64[3] v', {'v': VECTOR[::-1]}, {'field': 'v[::-1]', **AS_VECTOR}),
        ('float64[3] v', {'v': VECTOR[::-1]}, {'field': 'v[2],v[1] , v[0]', **AS_VECTOR}),
        (
            'float64 w\ngeometry_msgs/Vector3 v',
            {'w': QUATERNION['w'], 'v': QUATERNION},
            {'field': 'v, w', 'format': 'quaternion_xyzw'},
        ),
        ('Row r', {'r': dict(zip('abc', VECTOR, strict=True))}, {'field': 'r', **AS_VECTOR}),
        ('Row[3] rows', {'rows': ROWS}, {'field': 'rows'}),
        ('Row[] rows', {'rows': [{}, *ROWS]}, {'field': 'rows[1:]'}),
        ('Row a\nRow b\nRow c', dict(zip('abc', ROWS, strict=True)), {}),
        ('float64[9] inertia\ngeometry_msgs/Quaternion q', {'q': QUATERNION}, {}),
        (
            'Id[] ids\ngeometry_msgs/Quaternion[] q',
            {'ids': [{'data': 1}, {'data': 7}], 'q': [{}, QUATERNION]},
            {'field': 'q[ids.data=7]'},
        ),
        (
            'string[] name\nfloat64[] position',
            {'name': ['c', 'a,b', 'b'], 'position': VECTOR[[2, 0, 1]]},
            {'field': 'position[name=a,b], position[name=b], position[name=c]', **AS_VECTOR},
        ),
        ('float64[3] v', {'v': np.degrees(VECTOR)}, {'degrees': True, **AS_VECTOR}),
    ],
)
def test_forms_of_the_grammar(definition, values, settings):
    _, convert = open_custom(definition, **settings)
    assert_close(rotation_vector(convert(**values)), VECTOR, 1e-6)


@pytest.mark.parametrize('point', ['feedback', 'points[1]'])
def test_names_may_be_further_up_the_path(point):
    kind = 'trajectory_msgs/JointTrajectoryPoint'
    definition = f'std_msgs/Header header\nstring[] joint_names\n{kind} feedback\n{kind}[] points'
    field = f'{point}.positions[joint_names=elbow]'
    _, convert = open_custom(definition, field=field, format='angle')
    values = {'header': {'frame_id': 'arm'}, 'joint_names': ['wrist', 'elbow']}
    positions = {'positions': [0.1, 0.7]}
    sample = convert(**values, feedback=positions, points=[{}, positions])
    assert (sample.axis_angle[3], sample.frame_id) == (pytest.approx(0.7), 'arm')
    assert convert(**values) is None


def test_missing_parts_are_skipped_and_a_short_slice_is_refused():
    _, convert = open_custom('int32[] ids\ngeometry_msgs/Quaternion[] q', field='q[ids=7]')
    assert convert(ids=[1], q=[QUATERNION]) is convert(ids=[1, 7], q=[QUATERNION]) is None
    assert open_custom('float64[] v', field='v[0], v[1], v[2]', **AS_VECTOR)[1](v=[1]) is None
    assert open_custom('float64[] v', field='v[3:]', **AS_VECTOR)[1](v=[1]).cause == 'wrong shape'


POSE = 'geometry_msgs/Pose pose\n'
SIX = '\n'.join(f'float64 {name}' for name in ('x', 'y', 'z', 'roll', 'pitch', 'yaw'))


@pytest.mark.parametrize(
    ('definition', 'settings', 'message'),
    [
        (POSE, {'field': 'pose.rotation'}, 'paths that fit: pose.orientation'),
        (POSE, {'field': 'pose.orientation,'}, 'a path looks like'),
        (POSE + 'string s', {'field': 'pose, s'}, 'holds more than numbers; paths that fit: pose.'),
        (POSE, {'field': 'pose.position, pose.position'}, 'got 6 numbers; expected 9'),
        (POSE, {'format': 'euler_sxyz'}, 'found no rotation in format euler_sxyz'),
        (SIX, {'format': 'euler_sxyz'}, 'such as roll, pitch, yaw'),
        ('float64[6] v', {'field': 'v[3:5]', **AS_VECTOR}, 'got 2 numbers; expected 3'),
        ('float64[6] v', {'field': 'v[6:]'}, 'selects no element'),
        ('float64[6] v', {'field': 'v[::0]'}, 'must not be 0'),
        (POSE, {'stamp_field': 't'}, 's.stamp_field: lab/msg/Custom has no field t'),
        (POSE, {'stamp_field': 'pose'}, 'must name one Time field or one number'),
        (POSE + 'uint64 t', {'stamp_field': 't'}, 's.stamp_unit must be one of s, ms, us, ns'),
    ],
)
def test_settings_that_do_not_fit_are_refused_at_the_start(definition, settings, message):
    with pytest.raises(UserError, match=re.escape(message)):
        open_custom(definition, **settings)


@pytest.mark.parametrize(
    ('kind', 'value', 'unit', 'stamp_ns'),
    [
        ('builtin_interfaces/Time', {'sec': 17, 'nanosec': 5}, 'auto', 17_000_000_005),
        ('float64', 1_700_000_000.25, 'auto', 1_700_000_000_250_000_000),
        ('uint32', 1500, 'ms', 1_500_000_000),
        ('int64', 1_700_000_000_123_456_789, 'ns', 1_700_000_000_123_456_789),
    ],
)
def test_stamp_field(kind, value, unit, stamp_ns):
    _, convert = open_custom(f'{POSE}{kind} t', stamp_field='t', stamp_unit=unit)
    assert convert(pose={'orientation': QUATERNION}, t=value).stamp_ns == stamp_ns


@pytest.mark.parametrize('value', [1.7e15, np.nan, np.inf])
def test_stamp_in_the_wrong_unit_is_refused(value):
    _, convert = open_custom(f'{POSE}float64 t', stamp_field='t')
    refusal = convert(pose={'orientation': QUATERNION}, t=value)
    assert (refusal.cause, 'check s.stamp_unit' in refusal.detail) == ('bad stamp', True)


@pytest.mark.parametrize(
    ('definition', 'field'), [('sensor_msgs/Imu imu', ''), ('sensor_msgs/Imu[] imu', 'imu[0]')]
)
def test_quaternion_message_with_w_first_is_given_the_field_that_reads_it(definition, field):
    stream, _ = open_custom(definition, field=field, format='quaternion_wxyz')
    (advice,) = word_all(stream.report.findings(), stream.settings)
    shown = re.search("set s.field to '(.*?)'", advice)[1]

    stream, convert = open_custom(definition, field=shown, format='quaternion_wxyz')
    imu = {
        'header': {'frame_id': 'imu_link'},
        'orientation': dict(zip('yzwx', QUATERNION.values(), strict=True)),
    }
    sample = convert(imu=[imu] if field else imu)
    assert_close(rotation_vector(sample), VECTOR, 1e-6)
    assert (sample.frame_id, stream.report.findings()) == ('imu_link', [])


@pytest.mark.parametrize(('yaw', 'warns'), [(170, True), (-170, True), (6.2, False)])
def test_angles_that_cannot_be_radians_get_a_warning(yaw, warns):
    stream, convert = open_custom('float64[3] v', format='euler_sxyz')
    convert(v=[0, 0, yaw])
    advice = ''.join(word_all(stream.report.findings(), stream.settings))
    assert ('set s.degrees to true (in the parameter file or with -p' in advice) == warns


@pytest.mark.parametrize(
    'settings',
    [
        {'zero_on_first': True},
        {'zero_rpy': [np.pi / 2, 0, 0]},
        {'zero_rpy': [np.pi / 2, 0, 0], 'joint_axis': [0, 0, 1]},
    ],
    ids=str,
)
def test_axis_with_a_zero_pose_is_in_the_headers_frame(settings):
    rolled = [Rotation.from_euler('XZ', [np.pi / 2, angle]).as_quat() for angle in (0, 0.5)]
    for definition, name, axis in [
        ('sensor_msgs/Imu imu', 'imu', [0, 0, 1]),
        (POSE, 'pose', [0, -1, 0]),
    ]:
        _, convert = open_custom(definition, **settings)
        for xyzw in rolled:
            sample = convert(**{name: {'orientation': dict(zip('xyzw', xyzw, strict=True))}})
        assert_close(sample.axis_angle, [*axis, 0.5])


def test_any_text_is_a_working_path_or_a_short_refusal():
    recording = driver_recording('vision_msgs')
    from rot_axis_angle.bags.definitions import stored_type

    case, rng, accepted = DRIVERS['vision_msgs'], np.random.default_rng(0), 0
    message_type = stored_type(recording.store, case['type'])
    message = recording.new(case['type'], **case['message'])
    pieces = re.findall(r'\w+|\W', case['settings']['field'] + '.pose.orientation')
    others = [*pieces, *' ,:-"\n\0ü٣', '[1:]', '[-1]', '.covariance', '9' * 5000, '[' * 5000, 'id']
    for _ in range(5000):
        words = pieces[: rng.integers(len(pieces) - 7, len(pieces) + 1)]
        for place in rng.integers(len(words) - 3, size=rng.integers(3)):
            words[place : place + rng.integers(2)] = [others[rng.integers(len(others))]]
        try:
            _, process = open_stream(message_type, field=''.join(words))
        except UserError as error:
            assert '\n' not in str(error)
            assert len(str(error)) < 1000
            continue
        accepted += 1
        assert isinstance(process(message), (TrackedSample, InvalidRotation, type(None)))
    assert accepted > 300
