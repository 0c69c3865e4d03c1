"""Bounded endurance runs. Exits with an error if the node fails one."""

import math
import signal
import struct
import sys
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

import numpy as np
import psutil
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import serialize_message
from std_msgs.msg import Float64MultiArray

from rot_axis_angle import matrix_from_axis_angle
from rot_axis_angle.commands.isolation.domain import isolated
from rot_axis_angle.commands.isolation.node_process import NodeProcess, node_process
from rot_axis_angle.commands.isolation.probe import Probe, open_probe

STREAMS = ('vision', 'joint')
# The steady run.
SECONDS = 300
WARM_UP = 30  # seconds before the memory is first measured
RATE = 1000  # messages a second on each stream
PAUSE = 0.5  # seconds for which the node is stopped
PAUSE_PERIOD = 20  # seconds from one such pause to the next

STEP = 0.01  # radians a message, so that an unwrapped angle tells which message it was


def serialized(matrix: Any) -> bytes:
    return bytes(serialize_message(Float64MultiArray(data=matrix.ravel().tolist())))


def serialized_pose(number: int, scale: float = 1.0) -> bytes:
    """Return the pose that is `number` steps about z, with a quaternion of the length `scale`.

    The frame's name changes its length now and then, and with it the message's layout.
    """
    message = PoseStamped()
    message.header.stamp.sec = number
    message.header.frame_id = 'f' * (number // 1000 % 9)
    half_angle = number * STEP / 2
    message.pose.orientation.z = scale * math.sin(half_angle)
    message.pose.orientation.w = scale * math.cos(half_angle)
    return bytes(serialize_message(message))


class Feeder:
    """Turns about z by one step a message, and checks the replies' order."""

    def __init__(self, probe: Probe, stream: str, stamped: bool = False) -> None:
        self.stamped = stamped
        self.publisher = probe.node.create_publisher(
            PoseStamped if stamped else Float64MultiArray, f'{stream}/rotation_matrix', 1000
        )
        probe.node.create_subscription(
            Float64MultiArray, f'{stream}/axis_angle', self._on_reply, 5000, raw=True
        )
        self.sent = 0
        self.heard = 0
        self.out_of_sequence = 0
        self._last_heard = 0

    def send(self) -> None:
        self.sent += 1
        if self.stamped:
            self.publisher.publish(serialized_pose(self.sent))
        else:
            self.publisher.publish(serialized(matrix_from_axis_angle((0, 0, 1), self.sent * STEP)))

    def caught_up(self) -> bool:
        return self.heard >= self.sent

    def _on_reply(self, reply: bytes) -> None:
        (angle,) = struct.unpack('d', reply[-8:])
        number = round(angle / STEP)
        if number != self._last_heard + 1:
            self.out_of_sequence += 1
        self.heard += 1
        self._last_heard = number


def run() -> None:
    if not all([_steady(), _stops(), _overload()]):
        sys.exit('the soak failed')


def _megabytes(node: NodeProcess) -> float:
    return float(psutil.Process(node.process.pid).memory_info().rss / 1e6)


def _settings(reliable: tuple[str, ...]) -> dict[str, object]:
    return {
        **{f'{stream}.unwrap': True for stream in reliable},
        **{f'{stream}.reliability': 'reliable' for stream in reliable},
    }


def _steady() -> bool:
    """Feed both streams for minutes, with one bad message in 100, and pause the node at times."""
    bad_matrices = [
        serialized(each) for each in (-np.eye(3), np.zeros(9), np.full(9, np.nan), np.ones(5))
    ]
    bad_poses = [
        *(serialized_pose(1, scale) for scale in (0.0, 2.0, math.nan)),
        serialized_pose(1)[:30],
    ]
    settings = {**_settings(STREAMS), 'vision.type': 'geometry_msgs/msg/PoseStamped'}
    with (
        TemporaryDirectory() as scratch,
        isolated(),
        node_process({**settings, 'turns_file': f'{scratch}/turns.json'}) as node,
        open_probe() as probe,
    ):
        feeders = [Feeder(probe, stream, stamped=stream == 'vision') for stream in STREAMS]
        probe.wait_for_match(node, STREAMS, {'axis_angle'})
        due = monotonic()
        warm_megabytes = 0.0
        for tick in range(SECONDS * RATE):
            # After a pause of its own, the driver catches up with a few messages, not a flood.
            due = max(due + 1 / RATE, monotonic() - 0.02)
            probe.wait_until(lambda: False, due - monotonic())
            for feeder in feeders:
                if tick % 100 == 99:
                    bad_messages = bad_poses if feeder.stamped else bad_matrices
                    feeder.publisher.publish(bad_messages[tick // 100 % 4])
                else:
                    feeder.send()
            until_period_ends = -(tick + 1) % (PAUSE_PERIOD * RATE)
            if until_period_ends == PAUSE * RATE:
                node.process.send_signal(signal.SIGSTOP)
            elif until_period_ends == 0:
                node.process.send_signal(signal.SIGCONT)
            if tick == WARM_UP * RATE:
                warm_megabytes = _megabytes(node)
        probe.wait_until(lambda: all(feeder.caught_up() for feeder in feeders), 10)
        growth = _megabytes(node) - warm_megabytes
        log_lines = len(node.log.splitlines())
        lost = [probe.status(stream).get('lost', 'unknown') for stream in STREAMS]
    for stream, feeder in zip(STREAMS, feeders, strict=True):
        print(
            f'{stream}: {feeder.heard} of {feeder.sent}, {feeder.out_of_sequence} out of sequence'
        )
    print(f'{SECONDS // PAUSE_PERIOD} pauses of {PAUSE} s; counted as lost: {" and ".join(lost)}')
    print(f'memory grew by {growth:.2f} MB after warm-up; {log_lines} lines of log', flush=True)
    is_complete = all(each.heard == each.sent and not each.out_of_sequence for each in feeders)
    return is_complete and growth < 5


def _stops() -> bool:
    """Stop a busy node 50 times, with SIGINT and SIGTERM in turn."""
    clean = sum(_stops_cleanly(number) for number in (signal.SIGINT, signal.SIGTERM) * 25)
    print(f'{clean} of 50 stops under load exited 0 with no traceback', flush=True)
    return clean == 50


def _stops_cleanly(number: int) -> bool:
    with (
        TemporaryDirectory() as scratch,
        isolated(),
        node_process({'turns_file': f'{scratch}/turns.json'}) as node,
        open_probe() as probe,
    ):
        feeder = Feeder(probe, 'vision')
        probe.wait_for_match(node, ['vision'], {'axis_angle'})
        for tick in range(200_000):
            feeder.send()
            if tick == 2000:
                node.process.send_signal(number)
            if not node.running:
                return node.process.returncode == 0 and 'Traceback' not in node.log
        return False


def _overload() -> bool:
    """Flood vision for 30 s as fast as the driver can, with joint at 100 Hz beside it.

    The flood makes DDS drop joint's packets too, and resend them seconds later in one burst, which
    joint's queue has to hold.
    """
    junk = serialized(matrix_from_axis_angle((1, 2, 3), 1.0).round(3))
    with (
        isolated(),
        node_process(_settings(('joint',))) as node,
        open_probe() as probe,
        open_probe('flooder') as flooder,
    ):
        flood = flooder.node.create_publisher(Float64MultiArray, '/vision/rotation_matrix', 1)
        neighbour = Feeder(probe, 'joint')
        probe.wait_for_match(node, ['joint'], {'axis_angle'})
        before = _megabytes(node)
        start = monotonic()
        sent = 0
        for tick in range(1, 3001):
            while monotonic() < start + tick / 100:
                flood.publish(junk)
                sent += 1
            neighbour.send()
            probe.wait_until(neighbour.caught_up, 1e-4)
        growth = _megabytes(node) - before
        end = monotonic()
        neighbour.send()
        recovered = probe.wait_until(neighbour.caught_up, 10)
        recovery = monotonic() - end
        probe.wait_until(lambda: False, 1.5)
        converted = int(probe.status('vision')['converted'])
    print(
        f'overload: {sent / 30:.0f} messages a second offered, {converted / 30:.0f} converted; '
        f'memory grew by {growth:.1f} MB; the neighbour got {neighbour.heard} of {neighbour.sent}, '
        f'and was up to date {recovery:.3f} s after the flood'
    )
    return recovered and growth < 10 and not neighbour.out_of_sequence
