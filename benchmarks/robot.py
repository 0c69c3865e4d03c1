"""A whole robot: the CPU for a cycle of thirty joints, and how the start grows with more."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from time import perf_counter

import psutil
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from rot_axis_angle.commands.isolation.domain import isolated
from rot_axis_angle.commands.isolation.node_process import NODE_COMMAND, NodeProcess, node_process
from rot_axis_angle.commands.isolation.probe import Probe, open_probe
from test.support.robots import Arm

from .compare import alternate, show, show_ratio

JOINTS = 30
CYCLES = 300  # in each round
PERIOD = 0.02  # seconds, which the script can just keep up with
SCRIPT = sys.executable, '-m', 'benchmarks.usual_robot_script', str(JOINTS)


class RobotLoad:
    """Sends a matrix for each joint, and counts the JointStates that hold all the joints."""

    def __init__(self, probe: Probe, node: NodeProcess) -> None:
        arm = Arm(JOINTS)
        self._probe = probe
        self._process = psutil.Process(node.process.pid)
        self._heard = probe.listen(JointState, '/rot_axis_angle/joint_states')
        self._publishers = [
            probe.node.create_publisher(Float64MultiArray, f'{name}/rotation_matrix', 100)
            for name in arm.names
        ]
        turns = arm.turns([PERIOD * number for number in range(CYCLES)]).swapaxes(0, 1)
        self._cycles = [
            [serialize_message(Float64MultiArray(data=each.ravel().tolist())) for each in cycle]
            for cycle in turns
        ]
        while not self._send(self._cycles[:1] * 20):
            if not node.running:
                raise RuntimeError(node.log)

    def cpu_per_cycle(self) -> float:
        """In microseconds."""
        before = sum(self._process.cpu_times()[:2])
        count = self._send(self._cycles)
        if count < 0.95 * CYCLES:
            raise RuntimeError(f'only {count} of {CYCLES} cycles were answered')
        return float(sum(self._process.cpu_times()[:2]) - before) / CYCLES * 1e6

    def _send(self, cycles: Sequence[Sequence[bytes]]) -> int:
        self._heard.clear()
        for cycle in cycles:
            for publisher, data in zip(self._publishers, cycle, strict=True):
                publisher.publish(data)
            self._probe.wait_until(lambda: False, PERIOD)
        return sum(len(message.name) == JOINTS for message in self._heard)


def run() -> None:
    starts = {f'{count} joints': partial(_start_up, count) for count in (20, 200)}
    seconds = alternate(starts, rounds=3)
    show('start until the last stream listens, s', seconds)
    show_ratio('200 / 20 joints', seconds['200 joints'], seconds['20 joints'], most=10)

    with ExitStack() as stack:
        commands = {'ours': NODE_COMMAND, 'usual script': SCRIPT}
        loads = {name: stack.enter_context(_loaded(each)) for name, each in commands.items()}
        cpu = alternate({name: load.cpu_per_cycle for name, load in loads.items()}, rounds=5)
    show(f'CPU µs a cycle of {JOINTS} joints', cpu)
    show_ratio('usual / ours', cpu['usual script'], cpu['ours'], least=2.5)


def _parameters(count: int) -> dict[str, object]:
    return {
        'robot_description': Arm(count).urdf,
        'defaults.from_urdf': True,
        'defaults.in_joint_states': True,
        'defaults.type': 'std_msgs/msg/Float64MultiArray',
        'defaults.zero_rpy': [0, 0, 0],
    }


@contextmanager
def _loaded(command: Sequence[str]) -> Iterator[RobotLoad]:
    parameters = _parameters(JOINTS)
    with isolated(), node_process(parameters, command=command) as node, open_probe() as probe:
        yield RobotLoad(probe, node)


def _start_up(count: int) -> float:
    with isolated(), open_probe() as probe:
        start = perf_counter()
        with node_process(_parameters(count)) as node:
            if not probe.wait_until(lambda: f'joint_{count}: listening' in node.log, 300):
                raise RuntimeError(node.log)
            return perf_counter() - start
