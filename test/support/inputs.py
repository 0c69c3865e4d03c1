"""One rotation in every form that a stream reads, and input that it must refuse."""

import numpy as np
from scipy.spatial.transform import Rotation

from .messages import array, covariant, pose, pose_stamped, quaternion, transform, vector
from .optional import geometry_msgs, nav_msgs, sensor_msgs, std_msgs, visualization_msgs
from .rotations import FIELD_CASES, about

R = about([2, -3, 6], 1.1)
TURN = [2 / 7, -3 / 7, 6 / 7, 1.1]
T = np.block([[R, np.array([[0.4], [-0.2], [0.9]])], [np.array([[0, 0, 0, 1]])]])
ROTATION = Rotation.from_matrix(R)
VECTOR = ROTATION.as_rotvec().tolist()
PADDED = np.pad(R, ((0, 0), (0, 2)), constant_values=9)
FLANGE = FIELD_CASES['column_major'][0]

# name: (a function that makes the message, settings)
READABLE = {
    'empty_layout': (lambda: array(R), {}),
    'eigen_layout': (lambda: array(R, ('', 3, 9), ('', 3, 3)), {}),
    'zero_strides': (lambda: array(R, ('rows', 3, 0), ('cols', 3, 0)), {}),
    'byte_strides': (lambda: array(R, ('', 3, 24), ('', 3, 8)), {}),
    'zero_sizes': (lambda: array(R, ('', 0, 0), ('', 0, 0)), {}),
    'stale_sizes': (lambda: array(T, ('', 3, 9), ('', 3, 3)), {}),
    'one_dimension': (lambda: array(R, ('matrix', 9, 9)), {}),
    'offset': (lambda: array([7, 7, *R.flat], offset=2), {}),
    'padded': (lambda: array([7, *PADDED.flat], ('', 3, 15), ('', 3, 5), offset=1), {}),
    'labelled_columns': (lambda: array(R.T, ('Column', 3, 9), ('Row', 3, 3)), {}),
    'batch_of_one': (lambda: array(R.T, ('n', 1, 9), ('cols', 3, 9), ('rows', 3, 3)), {}),
    'format_beats_labels': (
        lambda: array(R, ('cols', 3, 9), ('rows', 3, 3)),
        {'format': 'ROW_MAJOR'},
    ),
    'data_keeps_layout': (lambda: array(R.T, ('cols', 3, 9), ('rows', 3, 3)), {'field': 'data'}),
    'single_precision': (lambda: array(R, kind=std_msgs.Float32MultiArray), {}),
    'rows_12': (lambda: array(T[:3]), {}),
    'rows_16': (lambda: array(T), {}),
    'columns_9': (lambda: array(R.T), {'format': 'column_major'}),
    'columns_12': (lambda: array(T[:3].T), {'format': 'column_major'}),
    'columns_16': (lambda: array(T.T), {'format': 'column_major'}),
    'xyzw': (lambda: array(ROTATION.as_quat()), {'format': 'quaternion_xyzw'}),
    'wxyz': (lambda: array(np.roll(ROTATION.as_quat(), 1)), {'format': 'quaternion_wxyz'}),
    'rotation_vector': (lambda: array(ROTATION.as_rotvec()), {'format': 'rotation_vector'}),
    'fixed_euler': (lambda: array(ROTATION.as_euler('xyz')), {'format': 'euler_sxyz'}),
    'moving_euler': (lambda: array(ROTATION.as_euler('ZYZ')), {'format': 'euler_rzyz'}),
    'vector_message': (
        lambda: geometry_msgs.Vector3Stamped(vector=vector(VECTOR)),
        {'format': 'rotation_vector'},
    ),
    'point_message': (
        lambda: geometry_msgs.PointStamped(
            point=geometry_msgs.Point(x=VECTOR[0], y=VECTOR[1], z=VECTOR[2])
        ),
        {'format': 'rotation_vector'},
    ),
    'any_list': (
        lambda: sensor_msgs.JointState(position=R.ravel().tolist()),
        {'field': 'position'},
    ),
    'camera_info': (lambda: sensor_msgs.CameraInfo(r=R.ravel()), {}),
    'imu': (lambda: sensor_msgs.Imu(orientation=quaternion(R)), {}),
    'odometry': (lambda: nav_msgs.Odometry(pose=covariant(R)), {}),
    'full_path': (lambda: nav_msgs.Odometry(pose=covariant(R)), {'field': 'pose.pose.orientation'}),
    'quaternion': (lambda: quaternion(R, scale=-1.01), {}),
    'quaternion_stamped': (lambda: geometry_msgs.QuaternionStamped(quaternion=quaternion(R)), {}),
    'pose': (lambda: pose(R), {}),
    'pose_stamped': (lambda: pose_stamped(R), {}),
    'covariant': (lambda: covariant(R), {}),
    'covariant_stamped': (lambda: geometry_msgs.PoseWithCovarianceStamped(pose=covariant(R)), {}),
    'transform': (lambda: transform(R), {}),
    'transform_stamped': (lambda: geometry_msgs.TransformStamped(transform=transform(R)), {}),
    'index': (lambda: geometry_msgs.PoseArray(poses=[pose(R.T), pose(R)]), {'field': 'poses[1]'}),
    'last': (
        lambda: sensor_msgs.MultiDOFJointState(transforms=[transform(R)]),
        {'field': 'transforms[-1]'},
    ),
    'slice_in_degrees': (
        lambda: array([1, 2, 3, *ROTATION.as_euler('ZYZ', degrees=True)]),
        {'field': 'data[3:]', 'format': 'euler_rzyz', 'degrees': True},
    ),
    'joined': (
        lambda: quaternion(R),
        {'field': 'w, x, y, z', 'format': 'quaternion_wxyz'},
    ),
    'parallel_lists': (
        lambda: sensor_msgs.MultiDOFJointState(
            joint_names=['a', 'b'], transforms=[transform(R.T), transform(R)]
        ),
        {'field': 'transforms[joint_names=b]'},
    ),
    'marked_as_missing': (
        lambda: sensor_msgs.Imu(orientation=quaternion(R), orientation_covariance=[-1.0] * 9),
        {'ignore_covariance': True},
    ),
    'selector': (
        lambda: visualization_msgs.MarkerArray(
            markers=[visualization_msgs.Marker(id=1), visualization_msgs.Marker(id=7, pose=pose(R))]
        ),
        {'field': 'markers[id=7].pose'},
    ),
}

# name: (a function that makes the message, settings, start of the cause, a part of the explanation)
REFUSED = {
    'reflection': (lambda: array(-R), {}, 'reflection', 'determinant is -1'),
    'nan': (lambda: array([np.nan, *R.flat[1:]]), {}, 'not finite', 'nan'),
    'empty': (lambda: array([]), {}, 'wrong shape', 'got 0 numbers'),
    'offset_past_end': (lambda: array(R, offset=50), {}, 'wrong shape', 'got 0 numbers'),
    'two_matrices': (lambda: array([R, R], ('', 3, 9), ('', 3, 3)), {}, 'wrong shape', 'got 18'),
    'three': (lambda: array([1, 2, 3]), {}, 'wrong shape', '.format to rotation_vector'),
    'four': (lambda: array([0, 0, 0, 1]), {}, 'wrong shape', '.format to quaternion_xyzw'),
    'flange': (lambda: array(FLANGE['values']), {}, 'wrong order', '.format to column_major'),
    'millimetre_off': (
        lambda: array([*R.T[0], 0, *R.T[1], 0, *R.T[2], 0, 0.001, 0, 0, 1]),
        {},
        'wrong order',
        '.format to column_major',
    ),
    'rows_as_columns': (
        lambda: array(T),
        {'format': 'column_major'},
        'wrong order',
        'to row_major',
    ),
    'no_pose': (lambda: array(np.ones(16)), {}, 'wrong shape', '0 0 0 1'),
    'zero_pose': (lambda: array(np.zeros(16)), {}, 'all zero', 'filled'),
    'nan_euler': (lambda: array([0, np.inf, 0]), {'format': 'euler_sxyz'}, 'not finite', 'inf'),
    'uncalibrated': (lambda: sensor_msgs.CameraInfo(), {}, 'all zero', 'filled'),
    'raw_imu': (
        lambda: sensor_msgs.Imu(orientation_covariance=[-1.0] + [0.0] * 8),
        {},
        'no orientation',
        '-1',
    ),
    'bytes': (lambda: std_msgs.ByteMultiArray(data=[b'\1'] * 9), {}, 'not orthonormal', 'identity'),
    'zero_quaternion': (lambda: quaternion(R, scale=0), {'tolerance': 5}, 'all zero', 'quaternion'),
    'long_quaternion': (lambda: quaternion(R, scale=2), {}, 'badly scaled', 'length is 2'),
}
