"""Files that cannot be used: each gets a clear message, costs no output, and is not lost."""

import json
import os
import resource
from pathlib import Path

import numpy as np
import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.node.turns.file_format import MAX_BYTES, Contents, decode, encode
from rot_axis_angle.node.turns.turns_file import NotOurFile, TurnsFile

from ..support.bags import Recording
from ..support.homing import HINGE, Joint, move
from ..support.messages import pose_stamped
from ..support.optional import geometry_msgs, require
from ..support.rotations import Z, about, assert_close

NODE = '/rot_axis_angle'


def saved_at(angle, **settings):
    joint = Joint(**HINGE, **settings)
    joint.send(move(0, angle))
    return joint.saved_at_rest()


GOOD = encode(Contents(NODE, {'joint': saved_at(20)}))
# The file's bytes, what is said of it, and whether it is moved aside.
BAD_FILES = {
    'damaged': (GOOD[:90], 'is damaged, and was not used; it is kept as turns.json.unused', True),
    'newer': (GOOD.replace(b'"version": 1', b'"version": 2'), 'is from a newer release', True),
    'huge': (GOOD + b' ' * MAX_BYTES, 'is over the limit of 10 MB', True),
    'empty': (b'', 'since it is empty; delete it, or choose another', False),
    'foreign': (b'See ' + GOOD, 'was not written by rot_axis_angle', False),
    'of another node': (GOOD.replace(b'"/rot', b'"/arm/rot'), 'belongs to the node /arm/', False),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / 'turns.json'


@pytest.fixture
def start(rig, path):
    """Starts the node, and returns a function that converts angles at 50 Hz."""

    def start_node():
        hinge = {'joint_axis': [0.0, 0.0, 1.0], 'unwrap': True, 'type': 'geometry_msgs/PoseStamped'}
        settings = {f'joint.{name}': value for name, value in hinge.items()}
        rig.start({'streams': ['joint'], 'turns_file': str(path), **settings})
        link = rig.connected('joint', geometry_msgs.PoseStamped)
        times = iter(np.arange(100, 200, 0.02))
        return lambda *angles: link.angles(
            *(pose_stamped(about(Z, a), next(times)) for a in angles)
        )

    return start_node


@pytest.mark.parametrize('name', BAD_FILES)
def test_bad_file_is_named_and_kept(start, rig, path, name):
    data, problem, is_moved = BAD_FILES[name]
    path.write_bytes(data)
    assert_close(start()(1.0), 1.0)
    assert problem in rig.status('joint', **{'uncertain turns': '1'})['message']
    assert (rig.node.stop(), problem in rig.node.log) == (0, True)
    assert Path(f'{path}.unused' if is_moved else path).read_bytes() == data
    if is_moved:
        assert decode(path.read_bytes()).streams['joint'].trust == 'in doubt'


def test_read_only_file_gives_its_turns_in_doubt(start, rig, path):
    path.write_bytes(GOOD)
    path.chmod(0o444)
    assert_close(start()(20.0), 20.0, 1e-9)
    rig.wait_for_log(f'cannot save the turns in {path}: the file is read-only')
    assert 'may be out of date' in rig.status('joint', **{'uncertain turns': '1'})['message']
    assert (rig.node.stop(), Path(f'{path}.unused').read_bytes()) == (0, GOOD)


def test_file_of_another_that_appears_later_is_left_alone_until_it_is_deleted(path):
    file = TurnsFile(str(path), NODE)
    file.load()
    file.save({})
    path.write_text('notes')
    for _ in range(2):
        with pytest.raises(NotOurFile, match='not written by rot_axis_angle'):
            file.save({})
    assert path.read_text() == 'notes'
    path.unlink()
    file.save({'joint': saved_at(20)})
    assert path.read_bytes() == GOOD
    file.close()


def test_full_disk_costs_no_output_and_leaves_no_stale_file(start, rig, path):
    path.write_bytes(GOOD)
    convert = start()
    usual = resource.prlimit(rig.node.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(rig.node.process.pid, resource.RLIMIT_FSIZE, (10, usual[1]))
    assert_close(convert(*move(20, 25)), move(20, 25), 1e-9)
    rig.wait(lambda: 'cannot save the turns' in rig.probe.status('joint')['message'])
    assert not path.exists()
    resource.prlimit(rig.node.process.pid, resource.RLIMIT_FSIZE, usual)
    rig.wait_for_log('again')
    assert_close(decode(path.read_bytes()).streams['joint'].state.angle, 25, 1e-9)


def test_disk_that_hangs_delays_no_output(start, rig, path):
    path.write_bytes(GOOD)
    os.mkfifo(f'{path}.saving')  # opening it blocks until there is a reader
    convert = start()
    convert(*move(20, 21))
    rig.status('joint', converted='12')
    assert_close(convert(*move(21, 30)), move(21, 30), 1e-9)
    rig.status('joint', converted='104')
    assert path.read_bytes() == GOOD
    assert Path(f'{path}.saving').read_bytes().startswith(b'{"format"')


def test_second_node_leaves_the_file_to_the_first_until_that_stops(start, rig, path):
    first = TurnsFile(str(path), NODE)
    first.load()
    first.save({'joint': saved_at(20)})
    assert_close(start()(1.0), 1.0)
    assert 'in use by another node' in rig.status('joint', **{'uncertain turns': '1'})['message']
    rig.wait_for_log('cannot save the turns')
    assert path.read_bytes() == GOOD
    first.close()
    rig.wait(lambda: decode(path.read_bytes()).streams['joint'].trust == 'in doubt')


def test_file_is_left_alone_at_rest_and_keeps_the_streams_of_other_runs(start, rig, path):
    path.write_bytes(encode(Contents(NODE, {'joint': saved_at(20), 'spare': saved_at(9)})))
    before = path.stat()
    convert = start()
    for round_number in (1, 2):
        convert(*np.random.default_rng(round_number).normal(20, 0.005, 10))
        assert rig.status('joint', converted=f'{round_number}0')['message'] == 'converting'
    assert path.stat().st_mtime_ns == before.st_mtime_ns
    convert(*move(20, 22))
    assert rig.node.stop() == 0
    streams = json.loads(path.read_text())['streams']
    assert_close([streams['joint']['angle'], streams['spare']['angle']], [22, 9], 1e-9)


@pytest.mark.parametrize(
    ('name', 'problem'), [('missing/turns.json', 'needs the folder'), ('.', 'is a folder')]
)
def test_impossible_path_stops_the_start(rig, tmp_path, name, problem):
    node = rig.start({'turns_file': str(tmp_path / name)})
    rig.wait(lambda: not node.running)
    assert (node.process.returncode, problem in node.log) == (1, True)


def test_start_after_a_failed_save_is_no_first_start(path):
    Path(f'{path}.unused').write_bytes(GOOD)
    file = TurnsFile(str(path), NODE)
    assert (file.load(), 'could not be saved' in file.load_problem) == ({}, True)
    file.close()


def test_any_damage_is_refused_or_gives_a_stream_that_runs():
    settings = {**HINGE, 'zero_on_first': True, 'euler_order': 'sxyz'}
    joint = Joint(True, **settings)
    joint.send(move(0, 20) % (2 * np.pi))
    document = json.loads(encode(Contents(NODE, {'s': joint.saved_at_rest()})))
    entry = document['streams']['s']
    odd_values = None, 'x', [], {}, {'x': 1}, [0] * 3, [0] * 4, 0, -1, 10**400, np.nan, [np.inf] * 4
    changes = [{**entry, key: value} for key in entry for value in odd_values]
    changes += [{key: entry[key] for key in entry if key != missing} for missing in entry]
    refused = 0
    for changed in changes:
        try:
            contents = decode(json.dumps({**document, 'streams': {'s': changed}}).encode())
        except UserError:
            refused += 1
        else:
            resumed = Joint(True, contents.streams['s'], **settings)
            assert np.isfinite(resumed.send([1.15, 1.2])).all()
    assert refused > len(changes) / 2


def test_bag_commands_leave_the_file_alone_and_need_no_homing(command, tmp_path, path):
    require('rclpy')
    require('rosbags')
    path.write_bytes(GOOD)
    (tmp_path / 'params.yaml').write_text(
        f'/**:\n  ros__parameters:\n    turns_file: {path}\n    streams: [joint]\n'
        '    joint: {topic: /pose, joint_axis: [0, 0, 1], unwrap: true, require_homing: true}\n'
    )
    bag = Recording().poses('/pose', about(Z, move(1, 2))).write(tmp_path / 'bag')
    for name, *flags in (('convert', '-o', tmp_path / 'out.csv'), ('replay',), ('inspect',)):
        code, out, error = command(name, bag, '--params-file', tmp_path / 'params.yaml', *flags)
        assert (code, 'not homed' in out + error) == (0, False), error
    assert [each.read_bytes() for each in tmp_path.glob('turns.json*')] == [GOOD]
    assert len((tmp_path / 'out.csv').read_text().splitlines()) == 13
