"""When each message arrived, or would have arrived had the node not been held up."""

from collections import deque
from collections.abc import Mapping, Sequence
from math import inf
from time import time_ns

# What the middleware knows about a message. Humble gives none for a callback's own message.
MessageInfo = Mapping[str, int]


class ArrivalTimes:
    """Adds the shortest recent delay to the time of sending, which also cancels a clock offset.

    The time of reception would not do: after a pause, it is the same for all waiting messages.
    """

    def __init__(self) -> None:
        self._last_ns = self._last_sent_ns = 0
        self._delays: deque[float] = deque([inf], maxlen=4)  # the shortest of each second
        self._delay: float = inf

    def forget_old_delays(self) -> None:
        """Call it once a second, so that the delay follows a clock that drifts or is set.

        A node that is held up does not call it, so it keeps the delay for the waiting messages.
        """
        self._delays.append(inf)
        self._delay = min(self._delays)

    def of(self, infos: Sequence[MessageInfo]) -> list[int]:
        now, before = time_ns(), self._last_ns
        times = [self._of_one(info, now) for info in infos if info]
        if not infos[0]:  # it arrived before the others, and after the previous callback's
            following = times[0] if times else now
            estimate = (before + following) // 2 if times and before else following
            if len(times) > 1:
                estimate = max(estimate, 2 * times[0] - times[1])
            times.insert(0, estimate)
        self._last_ns = times[-1]
        return times

    def _of_one(self, info: MessageInfo, now: int) -> int:
        sent, received = info['source_timestamp'], info['received_timestamp'] or now
        if sent <= self._last_sent_ns:  # the clock has stepped back, or it stands still
            self._delays, self._delay = deque([inf], maxlen=4), inf
        if (delay := received - sent) < self._delays[-1]:
            self._delays[-1], self._delay = delay, min(delay, self._delay)
        self._last_sent_ns = sent
        self._last_ns = min(max(sent + int(self._delay), self._last_ns), received)
        return self._last_ns
