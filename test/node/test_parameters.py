import pytest

from rot_axis_angle.settings.flat_parameters import parameter_value
from rot_axis_angle.settings.table import NODE_SETTINGS, STREAM_SETTINGS

from ..support.messages import array
from ..support.optional import rcl_services, rclpy_parameter
from ..support.parameter_files import EXPECTED, FILES
from ..support.rotations import Z, about, assert_close


def test_tracker_settings_change_without_losing_the_memory(rig):
    rig.start()
    link = rig.connected('vision')
    assert_close(link.angles(*about(Z, [1, -3])), [1, -3])
    assert rig.set({'vision.unwrap': True, 'vision.tolerance': 1}).successful
    assert_close(link.angles(array(1.2 * about(Z, -4))), [-4])
    change = {'vision.sign': 'Reference_Axis', 'vision.reference_axis': [0, 0, -1]}
    assert rig.set({**change, 'vision.unwrap': False}).successful
    assert_close(link.convert(about(Z, 1)), [[0, 0, -1, -1]])


def test_invalid_change_is_rejected_whole_with_its_reason(rig):
    rig.start()
    link = rig.connected('vision')
    for change, reason in [
        ({'joint.hold_angle': -1.0}, 'joint.hold_angle must be a number from 0 to 1'),
        ({'vision.sign': 'positive_angle'}, 'vision.unwrap must be off'),
        ({'vision.hold_angle': None}, 'vision.hold_angle must be'),
        ({'vision.format': 'column_major'}, 'read-only'),
        ({'streams': ['other']}, 'read-only'),
    ]:
        result = rig.set({'vision.unwrap': True, **change})
        assert not result.successful
        assert reason in result.reason
    assert_close(link.angles(*about(Z, [3, -3])), [3, -3])


def test_every_setting_is_described(rig):
    rig.start()
    table = {**NODE_SETTINGS, **{f'joint.{name}': row for name, row in STREAM_SETTINGS.items()}}
    found = rig.call(
        rcl_services.DescribeParameters, 'describe_parameters', names=list(table)
    ).descriptors
    assert [(each.description, not each.read_only) for each in found] == [
        (row.description, row.live) for row in table.values()
    ]


def test_empty_list_means_no_reference_axis(rig):
    rig.start({}, '-p', 'vision.reference_axis:=[]')
    assert_close(rig.connected('vision').convert(about(Z, -1)), [[0, 0, -1, 1]])


def test_misspelt_parameter_is_reported(rig):
    rig.start({'vision.hold_angel': 0.01})
    rig.wait_for_log("'vision.hold_angel'; did you mean vision.hold_angle?")


@pytest.mark.parametrize('name', FILES)
def test_node_reads_a_file_as_the_bag_tools_do(rig, tmp_path, name):
    path = tmp_path / 'params.yaml'
    path.write_bytes(FILES[name])
    rig.start(
        {},
        *('-r', '__ns:=/robot', '-r', '__node:=converter', '--params-file', str(path)),
        *('-p', 'tool.reference_axis:=[0.5, 0, -1]'),
    )
    expected = {**EXPECTED, 'reference_axis': (0.5, 0, -1)}
    names = [f'tool.{key}' for key in expected]
    reply = rig.call(rcl_services.GetParameters, 'get_parameters', '/robot/converter', names=names)
    values = [rclpy_parameter.parameter_value_to_python(value) for value in reply.values]
    assert values == [parameter_value(value) for value in expected.values()]
    assert path.read_bytes() == FILES[name]
