"""Compares the counts of a bag, the node and the recording, for replay.launch.py.

The launch file also runs this module as a program, since only its processes are on the replay's
ROS domain. The program is given a JSON file with the arguments of `final_statuses`, waits until the
node has finished, and overwrites the file with the result.
"""

import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

# Longer than a sample waits for its parent, plus a period of the diagnostics.
_PATIENCE_SECONDS = 6.0
_PLAY_SLOWER = 'play it at a lower rate, as in rate:=1'

# Each stream's diagnostic values, as `Probe.status` gives them.
Statuses = dict[str, dict[str, str]]


def bag_counts(path: str) -> dict[str, int]:
    """Return the number of messages on each topic."""
    import rosbag2_py

    metadata = rosbag2_py.Info().read_metadata(path, '')  # '' leaves the storage format to rosbag2
    return {
        '/' + topic.topic_metadata.name.lstrip('/'): topic.message_count
        for topic in metadata.topics_with_message_count
    }


def received_count(status: Mapping[str, str]) -> int:
    """Return how many inputs a stream has dealt with, by its diagnostic values."""
    return sum(int(status.get(key, 0)) for key in ('converted', 'skipped', 'refused'))


def input_faults(expected: Mapping[str, int], statuses: Statuses) -> Iterator[str]:
    """Describe each stream that did not get its expected count of messages, or converted none."""
    for stream, count in expected.items():
        status = statuses[stream]
        received = received_count(status)
        converted = int(status.get('converted', 0))
        if 0 < received < count:
            yield (
                f'{stream} lost {count - received} of {count} messages, which also causes '
                f'any warnings about gaps above; {_PLAY_SLOWER}, or if the first ones are missing, '
                'raise delay'
            )
        elif count and not converted:
            reason = status.get('message', 'the node did not answer')
            yield f'{stream} converted none of {count} messages: {reason}'
    if not any(expected.values()):
        yield "the bag has no message on the streams' topics; check remap and params_file"


def recording_faults(published: Mapping[str, int], recorded: Mapping[str, int]) -> Iterator[str]:
    """Describe each topic on which fewer messages were recorded than published."""
    for topic, count in published.items():
        recorded_count = recorded.get(topic, 0)
        if recorded_count < count:
            yield f'only {recorded_count} of {count} on {topic} were recorded; {_PLAY_SLOWER}'


def final_statuses(expected: Mapping[str, int], outputs: Mapping[str, list[str]]) -> Statuses:
    """Return the streams' diagnostic values, once the node has finished or has stopped counting.

    A stream has finished when it has its `expected` count, and subscribers to its `outputs`.
    """
    from ..isolation.probe import START_TIMEOUT_SECONDS, open_probe  # only this needs rclpy

    streams = list(expected)
    with open_probe() as probe:

        def counts() -> list[int]:
            return [received_count(probe.status(stream)) for stream in streams]

        def has_finished(stream: str) -> bool:
            status = probe.status(stream)
            subscribed = status.get('subscribed outputs', '').split()
            has_subscribers = set(outputs[stream]) <= set(subscribed)
            return received_count(status) >= expected[stream] and has_subscribers

        probe.wait_until(lambda: all(map(probe.status, streams)), START_TIMEOUT_SECONDS)
        while True:
            counts_before = counts()
            is_done = probe.wait_until(lambda: all(map(has_finished, streams)), _PATIENCE_SECONDS)
            if is_done or counts() == counts_before:
                break

        statuses = {}
        for stream in streams:
            # The level is bytes, which JSON cannot hold.
            statuses[stream] = {key: str(value) for key, value in probe.status(stream).items()}
        return statuses


def _main(file: Path) -> None:
    expected, outputs = json.loads(file.read_text())
    statuses = final_statuses(expected, outputs)
    file.write_text(json.dumps(statuses))


if __name__ == '__main__':
    _main(Path(sys.argv[1]))
