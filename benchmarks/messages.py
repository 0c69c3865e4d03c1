"""The node's CPU time for the message types that robots send, beside the middleware's own."""

from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from rot_axis_angle.bags.definitions import stored_type
from rot_axis_angle.pipeline.outputs import EULER, OUTPUTS, Output
from rot_axis_angle.pipeline.topic_decoder import TopicDecoder
from rot_axis_angle.pipeline.wiring import create_streams
from rot_axis_angle.settings.table import StreamSettings
from test.support.bags import TF, Recording

from .compare import alternate, figures, show, show_ratio, timed
from .load import IN_FLIGHT, Load, peer_command, under_load
from .traffic import IMUS, ODOMETRY, PATH_LINKS, POSE_ARRAYS, POSES, TRANSFORMS, Traffic, messages

SIX_STREAMS = {
    'streams': [f's{index}' for index in range(6)],
    **{f's{index}.topic': POSE_ARRAYS.topics[0] for index in range(6)},
    **{f's{index}.field': f'poses[{5 * index}]' for index in range(6)},
}
FRAMES = {'parent_frame': 'link_0', 'child_frame': f'link_{PATH_LINKS}'}


class Speed(NamedTuple):
    cpu_microseconds: float  # a message
    messages_a_second: float


def _with_outputs(outputs: Iterable[Output]) -> Traffic:
    """Return poses, with a subscriber on each output, so that the node publishes them all."""
    topics = (f'vision/{each.topic}' for each in outputs if each.topic != 'rotation_vector')
    return POSES._replace(also_heard=tuple(topics))


def run() -> None:
    _compare('PoseStamped', POSES, {}, most=1.5)
    _compare('Imu', IMUS, {}, most=1.5)
    _compare('Odometry', ODOMETRY, {}, most=1.5)
    _compare('30 poses, six streams', POSE_ARRAYS, SIX_STREAMS, most=2)
    _compare(
        'PoseStamped, velocity, all outputs',
        _with_outputs([output for output in OUTPUTS if output is not EULER]),
        {'vision.velocity': True},
        most=1.5,
        peers=('bytes',),
    )
    if find_spec('tf2_msgs'):
        frames = {f'vision.{name}': frame for name, frame in FRAMES.items()}
        _compare('30 transforms, ten links', TRANSFORMS, frames, most=2.5)
    _offline_tf()


def _compare(
    title: str,
    traffic: Traffic,
    parameters: dict[str, Any],
    most: float,
    peers: tuple[str, ...] = ('bytes', 'usual'),
) -> None:
    """Measure our node and the peers. Ours should cost at `most` that many times `bytes`."""
    with ExitStack() as stack:
        load, _ = stack.enter_context(under_load(traffic, parameters))
        work = {'ours': partial(_measure, load, 10_000)}
        for peer in peers:
            load, _ = stack.enter_context(under_load(traffic, {}, peer_command(peer, traffic)))
            count = 1500 if peer == 'usual' else 10_000  # the usual script is slow
            work[peer] = partial(_measure, load, count)
        results = alternate(work, rounds=7)
    cpu = figures(results, 'cpu_microseconds')
    show(f'{title}: CPU µs a message', cpu)
    show_ratio('ours / bytes', cpu['ours'], cpu['bytes'], most=most)
    show(f'{title}: messages a second', figures(results, 'messages_a_second'))


def _measure(load: Load, count: int) -> Speed:
    times, cpu = load.measure(count, IN_FLIGHT)
    return Speed(cpu, count / (times[-1] - times[0]))


def _offline_tf() -> None:
    """Time the pipeline on TF messages with no ROS, which also works without tf2_msgs."""
    store = Recording().store
    data = messages(TRANSFORMS)
    deserialize = partial(store.deserialize_cdr, typename=TF)
    (stream,) = create_streams([StreamSettings('s').changed(FRAMES)])
    decoder = TopicDecoder(stored_type(store, TF), deserialize)
    decoder.add(stream, stream.input.topics[0])

    def convert(serialized: bytes) -> None:
        decoder.process(serialized)
        stream.outcomes.clear()

    work = {
        name: timed(lambda step=step: [step(each) for each in data], 1e6 / len(data))
        for name, step in {'ours': convert, 'rosbags, decoding alone': deserialize}.items()
    }
    show('30 transforms, ten links, offline: µs a message', alternate(work, rounds=7))
    assert stream.report.converted == 7 * len(data)
