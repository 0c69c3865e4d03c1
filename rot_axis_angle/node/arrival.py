"""When each message arrived, or would have arrived had the node not been held up."""

from collections.abc import Mapping, Sequence
from time import time_ns

# What the middleware knows about a message. Humble gives none for a callback's own message.
MessageInfo = Mapping[str, int]


class ArrivalTimes:
    """Adds the shortest recent delay to the time of sending, which also cancels a clock offset.

    The time of reception would not do: after a pause, it is the same for all waiting messages.
    """

    # The shortest delay grows by this share of the time, so that it follows clocks that drift.
    _DRIFT = 0.001

    def __init__(self) -> None:
        self._last_ns = self._last_sent_ns = self._delay_ns = 0

    def of(self, infos: Sequence[MessageInfo]) -> list[int]:
        now, before = time_ns(), self._last_ns
        times = [self._of_one(info, now) for info in infos if info]
        if not infos[0]:
            estimate = (before + times[0]) // 2 if times and before else times[0] if times else now
            if len(times) > 1:
                estimate = max(estimate, 2 * times[0] - times[1])
            times.insert(0, estimate)
        self._last_ns = times[-1]
        return times

    def _of_one(self, info: MessageInfo, now: int) -> int:
        sent, received = info['source_timestamp'], info['received_timestamp'] or now
        elapsed = min(max(sent - self._last_sent_ns, 0), 1_000_000_000)
        expected = sent + self._delay_ns + int(self._DRIFT * elapsed) if self._last_ns else received
        self._last_ns = min(max(expected, self._last_ns), received)
        self._last_sent_ns, self._delay_ns = sent, self._last_ns - sent
        return self._last_ns
