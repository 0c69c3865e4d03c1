"""One subscription and its callback, where the path of every message through the node starts."""

from dataclasses import dataclass
from time import time_ns

from rclpy.node import Node
from rclpy.subscription import Subscription

from ..pipeline.topic_decoder import TopicDecoder
from .arrival import ArrivalTimes, MessageInfo
from .qos import Endpoints, InputQos
from .rclpy_internals import Batch, take_waiting_messages
from .stream_handler import StreamHandler

# The most messages that one callback converts. The limit gives the other topics their turn.
_MAX_BATCH = 32
# After finding no waiting message, this many callbacks do not look, since looking takes time too.
_CALLBACKS_WITHOUT_LOOKING = 15


class Receiver:
    """Subscribes to a topic, passes its messages to the streams, and has the results published."""

    def __init__(
        self, decoder: TopicDecoder, handlers: list[StreamHandler], simulated_time: 'SimulatedTime'
    ) -> None:
        self.arrivals = ArrivalTimes()
        self.loss = LossCounter()
        self._decoder = decoder
        self._handlers = handlers
        self._simulated_time = simulated_time

    @property
    def subscription(self) -> Subscription:
        """The one with the QoS that the settings ask for."""
        return self.subscriptions[0]

    def subscribe(
        self, endpoints: Endpoints, message_class: type, topic: str, qos: InputQos
    ) -> None:
        subscription = endpoints.raw_subscription(message_class, topic, qos, self._receive)
        self.subscriptions = [subscription]
        self._waiting = WaitingMessages(subscription)

    def _receive(
        self, message: bytes | tuple[bytes, MessageInfo], info: MessageInfo | None = None
    ) -> None:
        """The subscription's callback: convert the message and those behind it, then publish.

        The standard executor passes the message and its info as two arguments, the events
        executor passes them as one pair, and Humble passes no info.
        """
        simulated_ns = self._simulated_time.now_ns()
        is_simulated = simulated_ns is not None
        uses_arrival_time = self._uses_arrival_time()

        if isinstance(message, tuple):
            message, info = message
        batch = [(message, info or {})]
        # With no info of its own, a message's time of arrival is estimated from those behind it.
        self._waiting.add_to(batch, must_look=uses_arrival_time and not info)

        if simulated_ns is not None:
            arrival_times = [simulated_ns] * len(batch)
        elif uses_arrival_time:
            arrival_times = self.arrivals.of([info for _, info in batch])
        else:
            arrival_times = [time_ns()] * len(batch)

        for index, (serialized, info) in enumerate(batch):
            self.loss.observe(info)
            self._decoder.process(serialized, arrival_times[index], is_simulated)
        for handler in self._handlers:
            handler.handle_messages()

    def _uses_arrival_time(self) -> bool:
        """Tell whether a stream needs each message's own time. Live settings can change that."""
        for stream in self._decoder.streams:  # noqa: SIM110 (hot: a loop is faster than any())
            if stream.uses_arrival_time:
                return True
        return False


class WaitingMessages:
    """Takes the messages that wait in a subscription's queue, so that they are converted together.

    Each wake-up of the standard executor takes as long as several conversions. And a conversion
    that follows a call into DDS runs on cold caches, several times slower than the next one.
    """

    def __init__(self, subscription: Subscription) -> None:
        self._subscription = subscription
        self._callbacks_to_skip = 0

    def add_to(self, batch: Batch, *, must_look: bool) -> None:
        """Add the waiting messages to a batch that holds the callback's own.

        After finding none, it does not look for a while, unless `must_look` is true.
        """
        if self._callbacks_to_skip and not must_look:
            self._callbacks_to_skip -= 1
            return
        batch += take_waiting_messages(self._subscription, _MAX_BATCH - len(batch))
        found_none = len(batch) == 1
        self._callbacks_to_skip = _CALLBACKS_WITHOUT_LOOKING if found_none else 0


class SimulatedTime:
    """The node's ROS clock while use_sim_time is true.

    Asking rclpy for that parameter in each callback is slow, so the node keeps `enabled` equal
    to it.
    """

    def __init__(self, node: Node) -> None:
        self.enabled = bool(node.get_parameter('use_sim_time').value)
        self._clock = node.get_clock()

    def now_ns(self) -> int | None:
        """Return the simulated time, or None if the node runs on real time."""
        return self._clock.now().nanoseconds if self.enabled else None


@dataclass(slots=True)
class _Unconfirmed:
    """What the sequence numbers have shown since the number of publishers was last checked."""

    missing: int = 0
    has_messages: bool = False
    is_disordered: bool = False  # a number did not grow, as when a publisher restarts


class LossCounter:
    """Counts the messages that never reached a subscription, from their sequence numbers.

    After 7 and 8, the number 11 shows that two messages were lost. But each publisher has numbers
    of its own, so that counts only once `confirm` has found that there was just one publisher.
    """

    def __init__(self) -> None:
        self._last_number: int | None = None  # Humble and Cyclone DDS give none
        self._unconfirmed = _Unconfirmed()
        self._lost = 0
        self._has_one_publisher = True  # or none
        self._may_have_missed_loss = False

    @property
    def lost(self) -> int | None:
        """The count, or None if it is not known. It is 0 only if no loss can have been missed."""
        if self._last_number is None or not self._has_one_publisher:
            return None
        if self._lost == 0 and self._may_have_missed_loss:
            return None
        return self._lost

    def observe(self, info: MessageInfo) -> None:
        """Note the sequence number of a message."""
        number = info.get('publication_sequence_number')
        previous = self._last_number
        self._last_number = number
        self._unconfirmed.has_messages = True
        if number is None or previous is None or number == previous + 1:
            return
        if number <= previous:
            self._unconfirmed.is_disordered = True
        else:
            self._unconfirmed.missing += number - previous - 1

    def confirm(self, publisher_count: int) -> None:
        """Count the numbers that were missing since the last call, if they came from one source."""
        had_one_publisher = self._has_one_publisher
        self._has_one_publisher = publisher_count <= 1
        unconfirmed = self._unconfirmed
        self._unconfirmed = _Unconfirmed()
        if had_one_publisher and self._has_one_publisher and not unconfirmed.is_disordered:
            self._lost += unconfirmed.missing
        elif unconfirmed.has_messages:
            self._may_have_missed_loss = True
