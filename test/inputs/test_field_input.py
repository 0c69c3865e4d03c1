import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.core.formats import FORMATS

from ..support.inputs import FLANGE, READABLE, TURN, R
from ..support.messages import array, header, pose, type_name
from ..support.optional import geometry_msgs, require, visualization_msgs
from ..support.rotations import assert_close, rebuilt
from ..support.streams import open_stream


def bound(type_name, **settings):
    require('rclpy')
    from rot_axis_angle.node.message_types import installed_type

    return open_stream(installed_type(type_name), **settings)


def sample(message, **settings):
    return bound(type_name(message), **settings)[1](message)


def convert(message, **settings):
    return sample(message, **settings).axis_angle


@pytest.mark.parametrize('name', READABLE)
def test_every_form_gives_the_same_rotation(name):
    make, settings = READABLE[name]
    turn = convert(make(), **settings)
    assert_close(turn, TURN, 1e-7 if name == 'single_precision' else 1e-14)


def test_column_major_field_case():
    turn = convert(array(FLANGE['values']), format='column_major')
    assert_close(turn, [*FLANGE['axis'], FLANGE['angle']])


@pytest.mark.parametrize('format', [name for name in FORMATS if name.startswith('euler_')])
def test_euler_orders_agree_with_scipy(format):
    order = format[-3:].upper() if format.startswith('euler_r') else format[-3:]
    turn = convert(array([0.3, -1.2, 2.5]), format=format)
    expected = Rotation.from_euler(order, [0.3, -1.2, 2.5]).as_matrix()
    assert_close(rebuilt(turn[:3], turn[3]), expected)


def test_zero_rotation_vector_is_the_identity():
    assert convert(array(np.zeros(3)), format='rotation_vector') == (0, 0, 1, 0)


def test_missing_element_is_skipped_and_counted():
    stream, process = bound('geometry_msgs/msg/PoseArray', field='poses[1]')
    assert process(geometry_msgs.PoseArray(poses=[pose(R)])) is None
    assert (stream.report.skipped, stream.report.converted) == (1, 0)


@pytest.mark.parametrize(
    'key', ['ns=tool', "ns='tool'", 'header.frame_id=/base', 'frame_locked=true', 'scale.x = 0.5']
)
def test_selector_compares_in_the_fields_own_type(key):
    wanted = visualization_msgs.Marker(
        ns='tool', header=header(1, 'base'), frame_locked=True, pose=pose(R)
    )
    wanted.scale.x = 0.5
    turn = convert(
        visualization_msgs.MarkerArray(markers=[visualization_msgs.Marker(), wanted]),
        field=f'markers[{key}]',
    )
    assert_close(turn, TURN)


@pytest.mark.parametrize(('inner', 'frame'), [((2, 'inner'), 'inner'), ((), 'outer')])
def test_header_is_the_nearest_that_is_filled(inner, frame):
    control = visualization_msgs.InteractiveMarkerControl(
        markers=[visualization_msgs.Marker(header=header(*inner))]
    )
    message = visualization_msgs.InteractiveMarker(header=header(1, 'outer'), controls=[control])
    assert sample(message, field='controls[0].markers[0]').frame_id == frame


@pytest.mark.parametrize(
    ('kind', 'settings', 'message'),
    [
        ('geometry_msgs/Pose', {'field': 'rotation'}, 'it has position, orientation'),
        ('geometry_msgs/PoseArray', {'field': 'poses[0].q'}, 'Pose has no field q'),
        ('geometry_msgs/PoseArray', {'field': 'poses.orientation'}, 'is a list'),
        ('geometry_msgs/PoseArray', {}, 'such as poses[0].orientation'),
        ('geometry_msgs/PoseArray', {'field': 'poses'}, 'such as poses[0].orientation'),
        ('geometry_msgs/Pose', {'field': 'position[0]'}, 'needs a list'),
        ('geometry_msgs/Pose', {'field': '__class__'}, "cannot read '__class__'"),
        ('geometry_msgs/Pose', {'field': 'position; exit()'}, 'a path looks like'),
        ('geometry_msgs/Pose', {'field': 'position'}, 'set s.format to rotation_vector'),
        ('geometry_msgs/Pose', {'field': 'position.x'}, 'got one number; set s.format to angle'),
        ('geometry_msgs/Quaternion', {'format': 'row_major'}, 'set s.format to quaternion_xyzw'),
        ('sensor_msgs/CameraInfo', {'field': 'r[9]'}, 'has no element 9'),
        ('std_msgs/String', {}, 'found no rotation in std_msgs/msg/String; it has data'),
        ('visualization_msgs/MarkerArray', {'field': 'markers[id=a]'}, 'id is of type integer'),
        ('visualization_msgs/MarkerArray', {'field': 'markers[pose=1]'}, 'select by a number'),
        ('visualization_msgs/MarkerArray', {'field': 'markers[key=1]'}, 'has no field key'),
    ],
)
def test_settings_that_do_not_fit_the_type_say_what_would(kind, settings, message):
    with pytest.raises(UserError, match=re.escape(message)):
        bound(kind.replace('/', '/msg/'), **settings)
