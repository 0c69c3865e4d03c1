"""Compares the counts of a bag, the node and the recording, for replay.launch.py.

As a program, it waits until the node has finished, and saves the node's counts in a file.
"""

import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

# Longer than a sample waits for its parent, plus a period of the diagnostics.
_PATIENCE = 6.0
_SLOWER = 'play it at a lower rate, as in rate:=1'

Statuses = dict[str, dict[str, str]]


def bag_counts(path: str) -> dict[str, int]:
    """Return the number of messages on each topic."""
    import rosbag2_py

    topics = rosbag2_py.Info().read_metadata(path, '').topics_with_message_count
    return {'/' + each.topic_metadata.name.lstrip('/'): each.message_count for each in topics}


def received(status: Mapping[str, str]) -> int:
    return sum(int(status.get(key, 0)) for key in ('converted', 'skipped', 'refused'))


def input_faults(expected: Mapping[str, int], statuses: Statuses) -> Iterator[str]:
    for stream, count in expected.items():
        status = statuses[stream]
        if 0 < received(status) < count:
            yield (
                f'{stream} lost {count - received(status)} of {count} messages, which also causes '
                f'any warnings about gaps above; {_SLOWER}, or if the first ones are missing, '
                'raise delay'
            )
        elif count and not int(status.get('converted', 0)):
            reason = status.get('message', 'the node did not answer')
            yield f'{stream} converted none of {count} messages: {reason}'
    if not any(expected.values()):
        yield "the bag has no message on the streams' topics; check remap and params_file"


def recording_faults(published: Mapping[str, int], recorded: Mapping[str, int]) -> Iterator[str]:
    for topic, count in published.items():
        if recorded.get(topic, 0) < count:
            yield f'only {recorded.get(topic, 0)} of {count} on {topic} were recorded; {_SLOWER}'


def final_statuses(expected: Mapping[str, int], outputs: Mapping[str, list[str]]) -> Statuses:
    """Wait until each stream has its count and subscribers to `outputs`, or nothing changes."""
    from ..isolation.probe import START_TIMEOUT_SECONDS, open_probe

    with open_probe() as probe:

        def counts() -> list[int]:
            return [received(probe.status(stream)) for stream in expected]

        def is_done() -> bool:
            return all(
                received(probe.status(stream)) >= count
                and {*outputs[stream]}
                <= {*probe.status(stream).get('subscribed outputs', '').split()}
                for stream, count in expected.items()
            )

        probe.wait_until(lambda: all(map(probe.status, expected)), START_TIMEOUT_SECONDS)
        earlier = None
        while earlier != counts():
            earlier = counts()
            if probe.wait_until(is_done, _PATIENCE):
                break
        return {
            stream: {key: str(value) for key, value in probe.status(stream).items()}
            for stream in expected
        }


if __name__ == '__main__':
    file = Path(sys.argv[1])
    file.write_text(json.dumps(final_statuses(*json.loads(file.read_text()))))
