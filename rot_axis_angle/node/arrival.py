"""When each message arrived, or would have arrived had the node not been held up."""

from collections import deque
from collections.abc import Mapping, Sequence
from math import inf
from time import time_ns

# rclpy's message info: what the middleware knows about a message, such as its source_timestamp.
# On Humble it is empty for the message that a callback is given.
MessageInfo = Mapping[str, int]

# A delay is forgotten after this long, so that the times follow a clock that drifts or is set.
_DELAY_MEMORY_SECONDS = 4


class ArrivalTimes:
    """Gives each message of a subscription a time of arrival, on this machine's clock.

    The time of reception would not do: after a pause, it is the same for all waiting messages. So
    the time of arrival is the time of sending plus the shortest recent delay, which also cancels
    an offset of the publisher's clock. If that delay is 1 ms, messages that were sent at 10, 20
    and 30 ms and all received at 50 ms arrive at 11, 21 and 31 ms.
    """

    def __init__(self) -> None:
        self._last_arrival_ns = 0
        self._last_sent_ns = 0
        self._shortest_by_second: deque[float] = deque([inf], maxlen=_DELAY_MEMORY_SECONDS)
        self._shortest_delay_ns: float = inf

    def forget_old_delays(self) -> None:
        """Forget the delay of the oldest second. Call it once a second.

        A node that is held up does not call it, so it keeps the delay for the waiting messages.
        """
        self._shortest_by_second.append(inf)
        self._shortest_delay_ns = min(self._shortest_by_second)

    def of(self, infos: Sequence[MessageInfo]) -> list[int]:
        """Return the times of one callback's messages, in ns. Only the first may lack its info."""
        now_ns = time_ns()
        previous_ns = self._last_arrival_ns
        times = [self._from_info(info, now_ns) for info in infos if info]
        if not infos[0]:
            times.insert(0, _from_neighbours(previous_ns, times, now_ns))
        self._last_arrival_ns = times[-1]
        return times

    def _from_info(self, info: MessageInfo, now_ns: int) -> int:
        sent_ns = info['source_timestamp']
        received_ns = info['received_timestamp'] or now_ns
        if sent_ns <= self._last_sent_ns:  # the publisher's clock has stepped back, or stands still
            self._forget_all_delays()
        self._last_sent_ns = sent_ns

        delay_ns = received_ns - sent_ns
        if delay_ns < self._shortest_by_second[-1]:
            self._shortest_by_second[-1] = delay_ns
            self._shortest_delay_ns = min(delay_ns, self._shortest_delay_ns)

        arrival_ns = sent_ns + int(self._shortest_delay_ns)
        # It arrived no earlier than the previous message, and no later than it was received.
        self._last_arrival_ns = min(max(arrival_ns, self._last_arrival_ns), received_ns)
        return self._last_arrival_ns

    def _forget_all_delays(self) -> None:
        self._shortest_by_second.clear()
        self._shortest_by_second.append(inf)
        self._shortest_delay_ns = inf


def _from_neighbours(previous_ns: int, later_ns: list[int], now_ns: int) -> int:
    """Estimate the time of a message with no info. `previous_ns` is 0 if it is the very first.

    It is halfway between the messages around it, but at most one interval before the next one.
    """
    if not later_ns:
        return now_ns
    next_ns = later_ns[0]
    estimate_ns = (previous_ns + next_ns) // 2 if previous_ns else next_ns
    if len(later_ns) > 1:
        interval_ns = later_ns[1] - next_ns
        estimate_ns = max(estimate_ns, next_ns - interval_ns)
    return estimate_ns
