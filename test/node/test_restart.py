"""The node is killed and started again, while a simulated valve tells the truth."""

import os
import shutil
import signal
import subprocess
from contextlib import ExitStack
from math import remainder, tau

import numpy as np
import pytest

from rot_axis_angle.commands.isolation.domain import isolated
from rot_axis_angle.commands.isolation.node_process import NODE_COMMAND

from ..support.markdown import recipe
from ..support.optional import sensor_msgs
from ..support.valve import Controller, Valve, entries, is_saved_at_rest

KILLS = int(os.environ.get('ROT_AXIS_ANGLE_KILLS', 6))
STREAMS = {
    'pose': {'type': 'geometry_msgs/msg/PoseStamped', 'joint_axis': [0.0, 0.0, 1.0]},
    'encoder': {'type': 'sensor_msgs/msg/JointState', 'format': 'angle', 'field': 'position[0]'},
}


def node_parameters(path):
    parameters = {'streams': list(STREAMS), 'turns_file': str(path)}
    for name, own in STREAMS.items():
        settings = {**own, 'topic': f'/valve/{name}', 'unwrap': True, 'reliability': 'reliable'}
        parameters.update({f'{name}.{key}': value for key, value in settings.items()})
    return parameters


@pytest.mark.exhaustive
def test_after_any_kill_the_angle_is_right_or_in_doubt(rig, tmp_path):
    path, rng, valve = tmp_path / 'turns.json', np.random.default_rng(0), Valve(rig)
    heard = {name: rig.probe.listen(sensor_msgs.JointState, f'/{name}/angle') for name in STREAMS}

    def run_for(seconds):
        end = valve.time + seconds
        rig.wait(lambda: valve.time >= end)

    def restart(hours):
        """Shift the stamps. Return each stream's error, and whether it is in doubt."""
        valve.truth.clear()
        valve.time = 100_000 + 3600 * hours + valve.time % 3600
        rig.start(node_parameters(path))
        rig.wait(lambda: all(m and valve.true_angle_of(m[-1]) is not None for m in heard.values()))
        rig.probe.status('pose').clear()
        rig.wait(lambda: rig.probe.status('pose'))
        return {
            name: (
                abs(messages[-1].position[0] - valve.true_angle_of(messages[-1])),
                'stays in doubt' in rig.probe.status(name)['message'],
            )
            for name, messages in heard.items()
        }

    restart(0)
    for kill in range(KILLS):
        valve.speed, valve.encoder_zero = 0.0, 0.0
        run_for(0.3)
        rig.home(pose=valve.angle, encoder=valve.angle)
        case = ('rested', 'any moment', 'any moment')[kill % 3]
        valve.speed = rng.choice([-1, 1]) * rng.uniform(3, 15)
        run_for(rng.uniform(0.05, 1.5))
        if case == 'rested' or rng.random() < 0.5:
            valve.speed = 0.0
            run_for(rng.uniform(0, 1))
        if case == 'rested':
            rig.wait(lambda: is_saved_at_rest(path, valve))
        rig.node.stop(signal.SIGKILL)
        saved = entries(path)  # it is whole

        encoder_restarts = kill % 6 == 3
        if encoder_restarts:
            valve.encoder_zero = valve.angle
        for name, (error, is_in_doubt) in restart(int(rng.integers(0, 19))).items():
            print(kill, case, name, f'{error:.2f}', is_in_doubt, saved[name]['at_rest'])
            is_between_rests = saved[name]['at_rest'] and abs(remainder(error, tau)) < 0.125
            assert error < 0.02 or is_in_doubt or (is_between_rests and case != 'rested')
            if case == 'rested' and not (encoder_restarts and name == 'encoder'):
                assert rig.probe.status(name)['message'] == 'converting'
        if encoder_restarts:  # give it its true values back
            valve.speed, valve.encoder_zero = 0.0, 0.0
            run_for(0.3)


def command_with_clock(shift):
    """The program faketime would not pass a signal on, so only its library is used."""
    library = subprocess.check_output(['faketime', '-m', '-f', '+0', 'printenv', 'LD_PRELOAD'])
    preload = f'LD_PRELOAD={library.decode().strip()}'
    return 'env', preload, f'FAKETIME={shift}', 'FAKETIME_DONT_FAKE_MONOTONIC=1', *NODE_COMMAND


def test_turns_outlast_a_clock_that_is_hours_off_either_way(rig, tmp_path):
    """Between processes whose clocks differ, Fast DDS's shared memory loses messages or blocks.

    So the valve rests, the node is not killed, and each later run has a domain of its own.
    """
    if not shutil.which('faketime'):
        pytest.skip('faketime is not installed')
    path, valve = tmp_path / 'turns.json', Valve(rig)
    valve.angle = 18.84
    rig.start(node_parameters(path))
    rig.home(pose=valve.angle, encoder=valve.angle)
    rig.wait(lambda: is_saved_at_rest(path, valve))
    rig.node.stop()

    for command in (command_with_clock('-10h'), NODE_COMMAND):
        with isolated(), ExitStack() as stack:
            later = type(rig)(stack)
            valve.connect(later)
            angles = later.probe.listen(sensor_msgs.JointState, '/pose/angle')
            later.start(node_parameters(path), command=command)
            later.wait(lambda angles=angles: len(angles) > 150)
            later.wait(lambda: is_saved_at_rest(path, valve))
            assert abs(angles[0].position[0] - 18.84) < 0.02
            assert 'in doubt' not in later.node.log


def test_recipe_brings_the_valve_to_its_target_through_two_respawns(rig, tmp_path, monkeypatch):
    monkeypatch.setenv('HOME', str(tmp_path))
    path = tmp_path / '.ros' / 'valve_turns.json'
    path.parent.mkdir()
    (tmp_path / 'params.yaml').write_text(recipe('A valve of several turns under control'))
    valve = Valve(rig)
    controller = Controller(rig, valve, '/valve/angle')

    def respawn():
        if rig.node:
            rig.node.stop(signal.SIGKILL)
        rig.start({}, '--params-file', str(tmp_path / 'params.yaml'))

    def settle_at(target):
        controller.target = target
        rig.wait(lambda: abs(valve.angle - target) < 0.01 and is_saved_at_rest(path, valve))

    respawn()
    rig.wait_for_log('not homed')
    assert controller.count == 0
    rig.home(valve=0.0)
    settle_at(18.84)

    respawn()
    count = controller.count
    rig.wait(lambda: controller.count > count + 100)
    assert abs(valve.angle - 18.84) < 0.02

    controller.target = -50.0
    rig.wait(lambda: not entries(path)['valve']['at_rest'])
    respawn()
    rig.wait_for_log('the body was not seen to rest')
    assert valve.speed == 0
    rig.home(valve=valve.angle + 1)
    settle_at(3.0)
