"""A marker's position is read from whatever holds its rotation."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ..support.bags import ARRAY, POSE, TF, Recording
from ..support.markers import flipping_valve
from ..support.messages import pose_stamped
from ..support.optional import geometry_msgs, require
from ..support.rotations import assert_close, rebuilt

DETECTED, TRUTH, TIMES = flipping_valve(60, rate=100)
MARKER = '--topic=/m', '--marker-normal', 0, 0, 1
DEFINITIONS = {'lab_msgs/msg/Seen': 'float32[3] rvec\nfloat32[3] tvec\n'}


def fields(pose, position='position', rotation='orientation'):
    xyzw = Rotation.from_matrix(pose[:3, :3]).as_quat()
    return {
        position: dict(zip('xyz', pose[:3, 3], strict=True)),
        rotation: dict(zip('xyzw', xyzw, strict=True)),
    }


def transform(pose):
    return {'child_frame_id': 'tag', 'transform': fields(pose, 'translation', 'rotation')}


def opencv_vectors(pose):
    return {'rvec': Rotation.from_matrix(pose[:3, :3]).as_rotvec(), 'tvec': pose[:3, 3]}


# The type, a message's values, and the flags.
FORMS = {
    'pose': (POSE, lambda pose: {'pose': fields(pose)}, []),
    'odometry': ('nav_msgs/msg/Odometry', lambda pose: {'pose': {'pose': fields(pose)}}, []),
    'list': (
        'geometry_msgs/msg/PoseArray',
        lambda pose: {'poses': [fields(np.eye(4)), fields(pose)]},
        ['--field=poses[1]'],
    ),
    'tf': (
        TF,
        lambda pose: {'transforms': [transform(pose)]},
        ['--field=transforms[child_frame_id=tag]'],
    ),
    'vectors': ('lab_msgs/msg/Seen', opencv_vectors, ['--field=rvec', '--format=rotation_vector']),
    '4x4': (ARRAY, lambda pose: {'data': pose.ravel()}, []),
    '3x4': (ARRAY, lambda pose: {'data': pose[:3].T.ravel()}, ['--format=column_major']),
}


@pytest.mark.parametrize('ros1', [False, True])
@pytest.mark.parametrize('form', FORMS)
def test_flips_are_repaired_and_counted(form, ros1, to_csv, tmp_path):
    require('rosbags')
    type_name, values, flags = FORMS[form]
    recording = Recording(ros1 and form != 'tf', DEFINITIONS)
    for pose in DETECTED:
        recording.add('/m', recording.new(type_name, **values(pose)))
    bag = recording.write(tmp_path / ('m.bag' if recording.ros1 else 'm'))
    _, results, summary = to_csv(bag, *MARKER, *flags)
    assert_close(rebuilt(results[:, :3], results[:, 3]), TRUTH[:, :3, :3], 0.03)
    flips = (np.abs(DETECTED - TRUTH).max(axis=(1, 2)) > 0.1).sum()
    assert f' repaired, {flips} mirrored)' in summary


def test_input_with_no_position_is_told_what_to_send(refusal, tmp_path):
    require('rosbags')
    matrices = TRUTH[:, :3, :3]
    imus = Recording().timed('/m', matrices, TIMES, 'sensor_msgs/msg/Imu').write(tmp_path / 'a')
    assert 'sensor_msgs/msg/Imu has none beside its rotation' in refusal(imus, *MARKER)
    arrays = Recording().arrays('/m', matrices).write(tmp_path / 'b')
    assert 'a 3x3 matrix has none' in refusal(arrays, *MARKER)
    frames = '--parent-frame=camera', '--child-frame=tag'
    assert '--field to transforms[child_frame_id=tag]' in refusal(arrays, *MARKER[1:], *frames)


def test_node_repairs_and_counts_with_no_warning(rig):
    rig.start({'vision.marker_normal': [0, 0, 1], 'vision.unwrap': True, 'vision.max_angle': 4.7})
    messages = list(map(pose_stamped, DETECTED[:, :3, :3], 1 + TIMES))
    for message, pose in zip(messages, DETECTED, strict=True):
        position = message.pose.position
        position.x, position.y, position.z = pose[:3, 3].tolist()
    results = rig.connected('vision', geometry_msgs.PoseStamped).convert(*messages)
    assert_close(rebuilt(results[:, :3], results[:, 3]), TRUTH[:, :3, :3], 0.03)
    status = rig.status('vision', converted='60')
    assert (int(status['mirrored']) > 5, status['message']) == (True, 'converting')


@pytest.mark.parametrize('name', ['inspect', 'convert'])
def test_marker_between_two_frames_is_told_of_marker_normal(name, command, tmp_path):
    require('rosbags')
    bag = Recording().transforms('tag', DETECTED[:, :3, :3], 'camera').write(tmp_path / 'm')
    flags = '--parent-frame=camera', '--child-frame=tag', '-o', tmp_path / 'out.csv'
    _, out, _ = command(name, bag, *flags)
    assert ('set --marker-normal' in out, 'stop one' in out) == (True, False)


@pytest.mark.parametrize('form', ['pose', '4x4'])
def test_flips_name_marker_normal_as_their_likely_cause(form, to_csv, tmp_path):
    require('rosbags')
    type_name, values, _ = FORMS[form]
    recording = Recording()
    for pose in DETECTED:
        recording.add('/m', recording.new(type_name, **values(pose)))
    bag = recording.write(tmp_path / 'm')
    cause = "; if this is a flat marker's pose, which may flip, set --marker-normal;"
    summary = to_csv(bag, '--topic=/m')[2]
    assert (cause in summary, 'stop one' in summary) == (True, False)
    hinge = '--joint-axis', 0, 0, 1, '--zero-on-first', '--max-off-axis=0.2'
    assert f'max_off_axis is 0.2{cause}' in to_csv(bag, '--topic=/m', *hinge)[2]
    assert 'flat marker' not in to_csv(bag, *MARKER, *hinge[:-1], '--max-off-axis=0.01')[2]
