"""One rotation in every form that a stream reads, and input that it must refuse."""

import numpy as np
from scipy.spatial.transform import Rotation

from .messages import array, pose, pose_stamped, quaternion
from .rotations import FIELD_CASES, about

# isort: split
from geometry_msgs import msg as geometry
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, Imu, JointState, MultiDOFJointState
from std_msgs.msg import Float32MultiArray
from visualization_msgs.msg import Marker, MarkerArray

R = about([2, -3, 6], 1.1)
TURN = [2 / 7, -3 / 7, 6 / 7, 1.1]
T = np.block([[R, np.array([[0.4], [-0.2], [0.9]])], [np.array([[0, 0, 0, 1]])]])
ROTATION = Rotation.from_matrix(R)
VECTOR = geometry.Vector3(**dict(zip('xyz', ROTATION.as_rotvec().tolist(), strict=True)))
COVARIANT = geometry.PoseWithCovariance(pose=pose(R))
TRANSFORM = geometry.Transform(rotation=quaternion(R))
PADDED = np.pad(R, ((0, 0), (0, 2)), constant_values=9)
FLANGE = FIELD_CASES['column_major'][0]

# name: (message, settings)
READABLE = {
    'empty_layout': (array(R), {}),
    'eigen_layout': (array(R, ('', 3, 9), ('', 3, 3)), {}),
    'zero_strides': (array(R, ('rows', 3, 0), ('cols', 3, 0)), {}),
    'byte_strides': (array(R, ('', 3, 24), ('', 3, 8)), {}),
    'zero_sizes': (array(R, ('', 0, 0), ('', 0, 0)), {}),
    'stale_sizes': (array(T, ('', 3, 9), ('', 3, 3)), {}),
    'one_dimension': (array(R, ('matrix', 9, 9)), {}),
    'offset': (array([7, 7, *R.flat], offset=2), {}),
    'padded': (array([7, *PADDED.flat], ('', 3, 15), ('', 3, 5), offset=1), {}),
    'labelled_columns': (array(R.T, ('Column', 3, 9), ('Row', 3, 3)), {}),
    'batch_of_one': (array(R.T, ('n', 1, 9), ('cols', 3, 9), ('rows', 3, 3)), {}),
    'format_beats_labels': (array(R, ('cols', 3, 9), ('rows', 3, 3)), {'format': 'ROW_MAJOR'}),
    'data_keeps_layout': (array(R.T, ('cols', 3, 9), ('rows', 3, 3)), {'field': 'data'}),
    'single_precision': (array(R, kind=Float32MultiArray), {}),
    'rows_12': (array(T[:3]), {}),
    'rows_16': (array(T), {}),
    'columns_9': (array(R.T), {'format': 'column_major'}),
    'columns_12': (array(T[:3].T), {'format': 'column_major'}),
    'columns_16': (array(T.T), {'format': 'column_major'}),
    'xyzw': (array(ROTATION.as_quat()), {'format': 'quaternion_xyzw'}),
    'wxyz': (array(np.roll(ROTATION.as_quat(), 1)), {'format': 'quaternion_wxyz'}),
    'rotation_vector': (array(ROTATION.as_rotvec()), {'format': 'rotation_vector'}),
    'fixed_euler': (array(ROTATION.as_euler('xyz')), {'format': 'euler_sxyz'}),
    'moving_euler': (array(ROTATION.as_euler('ZYZ')), {'format': 'euler_rzyz'}),
    'vector_message': (geometry.Vector3Stamped(vector=VECTOR), {'format': 'rotation_vector'}),
    'any_list': (JointState(position=R.ravel().tolist()), {'field': 'position'}),
    'camera_info': (CameraInfo(r=R.ravel()), {}),
    'imu': (Imu(orientation=quaternion(R)), {}),
    'odometry': (Odometry(pose=COVARIANT), {}),
    'full_path': (Odometry(pose=COVARIANT), {'field': 'pose.pose.orientation'}),
    'quaternion': (quaternion(R, scale=-1.01), {}),
    'quaternion_stamped': (geometry.QuaternionStamped(quaternion=quaternion(R)), {}),
    'pose': (pose(R), {}),
    'pose_stamped': (pose_stamped(R), {}),
    'covariant': (COVARIANT, {}),
    'covariant_stamped': (geometry.PoseWithCovarianceStamped(pose=COVARIANT), {}),
    'transform': (TRANSFORM, {}),
    'transform_stamped': (geometry.TransformStamped(transform=TRANSFORM), {}),
    'index': (geometry.PoseArray(poses=[pose(R.T), pose(R)]), {'field': 'poses[1]'}),
    'last': (MultiDOFJointState(transforms=[TRANSFORM]), {'field': 'transforms[-1]'}),
    'selector': (
        MarkerArray(markers=[Marker(id=1), Marker(id=7, pose=pose(R))]),
        {'field': 'markers[id=7].pose'},
    ),
}

# name: (message, settings, start of the cause, a part of the explanation)
REFUSED = {
    'reflection': (array(-R), {}, 'reflection', 'determinant is -1'),
    'nan': (array([np.nan, *R.flat[1:]]), {}, 'not finite', 'nan'),
    'empty': (array([]), {}, 'wrong shape', 'got 0 numbers'),
    'offset_past_end': (array(R, offset=50), {}, 'wrong shape', 'got 0 numbers'),
    'two_matrices': (array([R, R], ('', 3, 9), ('', 3, 3)), {}, 'wrong shape', 'got 18'),
    'three': (array([1, 2, 3]), {}, 'wrong shape', '.format to rotation_vector'),
    'four': (array([0, 0, 0, 1]), {}, 'wrong shape', '.format to quaternion_xyzw'),
    'flange': (array(FLANGE['values']), {}, 'wrong order', '.format to column_major'),
    'millimetre_off': (
        array([*R.T[0], 0, *R.T[1], 0, *R.T[2], 0, 0.001, 0, 0, 1]),
        {},
        'wrong order',
        '.format to column_major',
    ),
    'rows_as_columns': (array(T), {'format': 'column_major'}, 'wrong order', 'to row_major'),
    'no_pose': (array(np.ones(16)), {}, 'wrong shape', '0 0 0 1'),
    'zero_pose': (array(np.zeros(16)), {}, 'all zero', 'filled'),
    'nan_euler': (array([0, np.inf, 0]), {'format': 'euler_sxyz'}, 'not finite', 'inf'),
    'uncalibrated': (CameraInfo(), {}, 'all zero', 'filled'),
    'raw_imu': (Imu(orientation_covariance=[-1.0] + [0.0] * 8), {}, 'no orientation', '-1'),
    'zero_quaternion': (quaternion(R, scale=0), {'tolerance': 5}, 'all zero', 'quaternion'),
    'long_quaternion': (quaternion(R, scale=2), {}, 'badly scaled', 'length is 2'),
}
