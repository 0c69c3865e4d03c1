"""The interface and the file formats of version 1 keep working.

`version_1/` holds inputs, and the outputs that commit 579e6fd gave for them. Never regenerate
them: a failure here means that a user's program or file would break.
"""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import rot_axis_angle

STORED = Path(__file__).with_name('version_1')
LIBRARY, COMMANDS, NODE = (
    json.loads((STORED / f'{name}.json').read_text(encoding='utf-8'))
    for name in ('library', 'commands', 'node')
)
MATRICES = np.reshape(LIBRARY['matrices'], (-1, 3, 3))


def assert_same(actual, expected):
    """Floats agree to 1e-12, and everything else exactly."""
    if isinstance(expected, dict):
        assert actual.keys() == expected.keys()
        for key, value in expected.items():
            assert_same(actual[key], value)
    elif isinstance(expected, list):
        for pair in zip(actual, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=0, abs=1e-12)
    else:
        assert actual == expected


def csv_rows(path):
    with path.open(newline='', encoding='utf-8') as file:
        header, *rows = csv.reader(file)
    return [header, *([*row[:3], *(each and float(each) for each in row[3:])] for row in rows)]


def bag_messages(path):
    highlevel = pytest.importorskip('rosbags.highlevel', reason='rosbags is not installed')

    def plain(value):
        if hasattr(value, '__msgtype__'):
            return {name: plain(part) for name, part in vars(value).items()}
        if isinstance(value, np.ndarray):
            return value.tolist()
        return [plain(each) for each in value] if isinstance(value, list) else value

    with highlevel.AnyReader([path]) as reader:
        return [
            [connection.topic, time_ns, plain(reader.deserialize(data, connection.msgtype))]
            for connection, time_ns, data in reader.messages()
        ]


@pytest.fixture
def convert(command, monkeypatch):
    pytest.importorskip('rosbags', reason='rosbags is not installed')
    monkeypatch.chdir(STORED)

    def run(*arguments):
        code, out, error = command('convert', *arguments)
        assert code == 0, error
        return out

    return run


def test_exported_names():
    assert all(hasattr(rot_axis_angle, name) for name in LIBRARY['names'])
    assert set(LIBRARY['names']) <= set(rot_axis_angle.__all__)


def test_functions():
    for matrix, expected in zip(MATRICES, LIBRARY['functions'], strict=True):
        result = rot_axis_angle.axis_angle_from_matrix(matrix=matrix, tolerance=0.02)
        about = rot_axis_angle.angle_about_axis(matrix=matrix, axis=[1, -2, 2], tolerance=0.02)
        rebuilt = rot_axis_angle.matrix_from_axis_angle(axis=result.axis, angle=result.angle)
        assert_same([*result.axis, result.angle, about, *rebuilt.flat], expected)


@pytest.mark.parametrize('case', LIBRARY['tracker'], ids=lambda case: str(case['settings']))
def test_tracker(case):
    tracker = rot_axis_angle.AxisTracker(**case['settings'])
    assert_same([np.append(*tracker.update(matrix=each)) for each in MATRICES], case['rows'])
    tracker.reset()
    assert_same(np.column_stack(tracker.update_many(matrices=MATRICES)), case['rows'])


def test_refusal():
    with pytest.raises(rot_axis_angle.InvalidRotation) as refusal:
        rot_axis_angle.AxisTracker().update_many([np.eye(3), -np.eye(3)], on_invalid='raise')
    assert isinstance(refusal.value, ValueError)
    assert (refusal.value.cause, refusal.value.index) == ('reflection', 1)


@pytest.mark.parametrize('name', COMMANDS)
def test_flags_give_the_stored_csv_and_summary(convert, tmp_path, name):
    out = convert(*COMMANDS[name]['arguments'], '-o', tmp_path / 'out.csv', '--force')
    assert_same(csv_rows(tmp_path / 'out.csv'), csv_rows(STORED / f'{name}.csv'))
    assert out.splitlines()[0] == COMMANDS[name]['summary']


@pytest.mark.parametrize('name', ['output.mcap', 'output.db3'])
def test_new_bag_equals_the_stored_one(convert, tmp_path, name):
    convert('input.mcap', '--topic=/short', '--joint-name=elbow', '--output', tmp_path / name)
    stored = bag_messages(STORED / name)
    topics = {topic for topic, *_ in stored}  # a later release may add others
    assert_same([each for each in bag_messages(tmp_path / name) if each[0] in topics], stored)


def test_node_keeps_its_parameters_topics_and_diagnostic_keys(rig):
    from rcl_interfaces.srv import DescribeParameters, GetParameters
    from rclpy.parameter import parameter_value_to_python

    rig.start()
    rig.connected('joint')  # the parameter `type` shows that of a publisher
    rig.connected('vision').send(-np.eye(3))
    assert set(NODE['diagnostic keys']) <= rig.status('vision', refused='1').keys()

    names = list(NODE['parameters'])
    values = rig.call(GetParameters, 'get_parameters', names=names).values
    descriptors = rig.call(DescribeParameters, 'describe_parameters', names=names).descriptors
    assert NODE['parameters'] == {
        name: {'default': parameter_value_to_python(value), 'read_only': descriptor.read_only}
        for name, value, descriptor in zip(names, values, descriptors, strict=True)
    }
    for kind in ('publisher', 'subscriber', 'service'):
        listed = getattr(rig.probe.node, f'get_{kind}_names_and_types_by_node')
        rig.wait(
            lambda kind=kind, listed=listed: (
                NODE[kind].items() <= dict(listed('rot_axis_angle', '/')).items()
            )
        )


def test_node_gives_the_stored_values_with_the_stored_parameter_file(rig):
    rig.start({}, '--params-file', str(STORED / 'parameters.yaml'))
    assert_same(rig.connected('hinge').convert(*MATRICES), NODE['hinge'])
