"""Homing, `require_homing` and version 1 of `turns_file` keep working.

Never regenerate `turns/version_1.json`: a failure here means that a robot would lose its turns.
"""

import shutil
from pathlib import Path

import numpy as np

from ..support.messages import array
from ..support.optional import std_msgs
from ..support.rotations import Z, about, assert_close
from .test_added_settings import declared

STORED = Path(__file__).with_name('turns')
TURN = 2 * np.pi


def test_node_goes_on_from_the_stored_file_and_can_be_homed(rig, tmp_path):
    path = shutil.copyfile(STORED / 'version_1.json', tmp_path / 'turns.json')
    streams = {
        'valve': {'joint_axis': [0.0, 0.0, 1.0], 'euler_order': 'sxyz', 'require_homing': True},
        'crank': {'field': 'data[0]', 'format': 'angle', 'zero_on_first': True},
        'wheel': {'sign': 'steady_axis'},
        'idle': {'require_homing': True},
    }
    parameters = {'streams': list(streams), 'turns_file': str(path)}
    for stream, own in streams.items():
        parameters.update({f'{stream}.{k}': v for k, v in {**own, 'unwrap': True}.items()})
    rig.start(parameters)
    links = {name: rig.link(name, std_msgs.Float64MultiArray) for name in streams}
    rig.connect(*links.values())

    assert_close(links['valve'].angles(about(Z, 18.84)), 18.84, 1e-9)
    assert_close(links['crank'].angles(array([15 % TURN])), 14, 1e-9)
    assert_close(links['wheel'].angles(about(Z, 8)), 8, 1e-9)
    links['idle'].send(about(Z, 1))
    assert rig.status('idle', refused='1')['refused: not homed'] == '1'
    doubts = [rig.status(name)['uncertain turns'] for name in streams]
    assert doubts == ['0', '0', '1', '1']

    rig.home(idle=7.0)
    assert_close(links['idle'].angles(about(Z, 1)), 1 + TURN, 1e-9)
    assert declared(rig, ['wheel.require_homing']) == {
        'wheel.require_homing': {'default': False, 'read_only': True}
    }
