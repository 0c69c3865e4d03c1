import pytest
import yaml

from rot_axis_angle.settings.flat_parameters import parameter_value
from rot_axis_angle.settings.table import NODE_SETTINGS, STREAM_SETTINGS

from ..support.messages import array
from ..support.optional import rcl_services, rclpy_parameter, sensor_msgs
from ..support.parameter_files import EXPECTED, FILES, STACKS, section, write_files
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
        ({'vision.format': 'column_major'}, 'read-only; change it (in the parameter file'),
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
        (row.description, row.is_live) for row in table.values()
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


@pytest.mark.parametrize('name', STACKS)
def test_node_reads_the_files_and_rules_of_a_stack_as_the_bag_tools_do(rig, tmp_path, name):
    files, rules, topic, hold_angle = STACKS[name]
    rig.start(
        {},
        *(word for path in write_files(tmp_path, files) for word in ('--params-file', str(path))),
        *(word for rule in rules for word in ('-r', rule)),
    )
    rig.status('joint', topic=topic)
    nodes = rig.probe.node.get_node_names_and_namespaces
    rig.wait(lambda: len(nodes()) == 2)
    (node,) = (f'{space.rstrip("/")}/{name}' for name, space in nodes() if name != 'probe')
    reply = rig.call(rcl_services.GetParameters, 'get_parameters', node, names=['joint.hold_angle'])
    assert reply.values[0].double_value == hold_angle
    assert 'ignor' not in rig.node.log


@pytest.mark.parametrize('pattern', ['rot_axis_angle', '/robot/axes', '/*/*/rot_axis_angle'])
def test_settings_under_another_name_get_a_warning(rig, tmp_path, pattern):
    (path,) = write_files(tmp_path, [section(pattern, 'joint.unwrap: true')])
    rig.start({}, '-r', '__ns:=/robot', '--params-file', str(path))
    rig.wait_for_log(f'has settings for {pattern}, but this node is /robot/rot_axis_angle')


@pytest.mark.parametrize('step', [1, -1])
def test_loading_a_dump_keeps_every_type_in_any_order(rig, step):
    def dump():
        names = sorted(rig.call(rcl_services.ListParameters, 'list_parameters').result.names)
        values = rig.call(rcl_services.GetParameters, 'get_parameters', names=names).values
        return dict(zip(names, map(rclpy_parameter.parameter_value_to_python, values), strict=True))

    rig.start(
        {
            'joint.sign': 'reference_axis',
            'joint.reference_axis': [0, 1, 0],
            'vision.sign': 'positive_angle',
        }
    )
    before = dump()
    change = {
        'joint.sign': 'previous_axis',
        'joint.reference_axis': '',
        'joint.joint_axis': '0 0 1',
    }
    assert rig.set({**change, 'vision.sign': 'steady_axis', 'vision.unwrap': True}).successful
    assert dump()['joint.joint_axis'] == [0.0, 0.0, 1.0]
    # `ros2 param load` turns each value into text, and guesses its type from that.
    loaded = [
        rclpy_parameter.Parameter(name, value=as_loaded(value)).to_parameter_msg()
        for name, value in before.items()
    ]
    results = rig.call(
        rcl_services.SetParameters, 'set_parameters', parameters=loaded[::step]
    ).results
    assert [each.reason for each in results if not each.successful] == []
    assert repr(dump()) == repr(before)


def test_dump_holds_only_the_type_of_a_publisher_and_loads_before_there_is_one(rig):
    def shown():
        reply = rig.call(rcl_services.GetParameters, 'get_parameters', names=['vision.type'])
        return reply.values[0].string_value

    rig.start()
    rig.status('vision')
    assert shown() == ''
    assert rig.set({'vision.type': 'sensor_msgs/msg/Imu'}).successful
    rig.connected('vision', sensor_msgs.Imu)
    assert shown() == 'sensor_msgs/msg/Imu'
    assert rig.set({'vision.type': ''}).successful
    assert 'read-only' in rig.set({'vision.type': 'geometry_msgs/msg/Pose'}).reason


def as_loaded(value):
    guess = yaml.safe_load(str(value))
    return str(value) if guess is None else guess
