"""One subscription, which feeds its streams and has their outcomes handled."""

from time import time_ns

from rclpy.node import Node
from rclpy.subscription import Subscription

from ..pipeline.topic_decoder import TopicDecoder
from .arrival import ArrivalTimes, MessageInfo
from .qos import Endpoints, InputQos
from .stream_handler import StreamHandler


class Receiver:
    def __init__(
        self, decoder: TopicDecoder, handlers: list[StreamHandler], time: 'SimulatedTime'
    ) -> None:
        self._decoder, self._handlers, self._time = decoder, handlers, time
        self.arrivals = ArrivalTimes()
        self.loss = LossCounter()

    def subscribe(self, endpoints: Endpoints, message: type, topic: str, qos: InputQos) -> None:
        self.subscription = endpoints.raw_subscription(message, topic, qos, self._receive)
        self._waiting = WaitingMessages(self.subscription)

    def _receive(
        self, first: bytes | tuple[bytes, MessageInfo], info: MessageInfo | None = None
    ) -> None:
        decoder, loss, arrival_ns = self._decoder, self.loss, self._time.now_ns()
        is_simulated, is_timed = arrival_ns is not None, False
        for stream in decoder.streams:
            is_timed |= stream.uses_arrival_time
        messages = [first if isinstance(first, tuple) else (first, info or {})]
        self._waiting.take(messages, always=is_timed and not messages[0][1])
        times, arrival_ns = None, arrival_ns if is_simulated else time_ns()
        if is_timed and not is_simulated:
            times = iter(self.arrivals.of([each for _, each in messages]))
        for serialized, info in messages:
            loss.observe(info)
            decoder.process(serialized, arrival_ns if times is None else next(times), is_simulated)
        for handler in self._handlers:
            handler.handle_messages()


class LossCounter:
    """The numbers of several publishers cannot be told apart, so a count has to be confirmed."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._lost = self._unconfirmed = 0
        self._has_news = self._is_disordered = self._has_blind_spot = False
        self._has_one_publisher = True

    @property
    def lost(self) -> int | None:
        """None if it is not known. A count of 0 is given only if no loss can have been missed."""
        is_known = self._last is not None and self._has_one_publisher
        return self._lost if is_known and (self._lost or not self._has_blind_spot) else None

    def observe(self, info: MessageInfo) -> None:
        number, last = info.get('publication_sequence_number'), self._last
        self._last, self._has_news = number, True
        if number is not None and last is not None and number != last + 1:
            self._is_disordered |= number <= last
            self._unconfirmed += number - last - 1

    def confirm(self, publishers: int) -> None:
        """Call it regularly, with the current number of publishers."""
        had_one_publisher, self._has_one_publisher = self._has_one_publisher, publishers <= 1
        if self._is_disordered or not (had_one_publisher and self._has_one_publisher):
            self._has_blind_spot |= self._has_news
        else:
            self._lost += self._unconfirmed
        self._unconfirmed, self._has_news, self._is_disordered = 0, False, False


class WaitingMessages:
    """Takes the messages that wait behind a callback's own, so that they are converted together.

    Each wake-up of the standard executor takes as long as several conversions. And a conversion
    that follows a call into DDS runs on cold caches, several times slower than the next one.
    """

    _BURST = 32  # the limit gives the other topics their turn
    _PAUSE = 15  # callbacks after one that found none, since looking in vain takes time too

    def __init__(self, subscription: Subscription) -> None:
        self._subscription = subscription
        self._paused = 0

    def take(self, messages: list[tuple[bytes, MessageInfo]], always: bool) -> None:
        """Add to the callback's message. With `always`, look even if the last look found none."""
        if self._paused and not always:
            self._paused -= 1
            return
        handle, message_class = self._subscription.handle, self._subscription.msg_type
        with handle:
            while len(messages) < self._BURST and (
                taken := handle.take_message(message_class, True)
            ):
                messages.append(taken)
        self._paused = self._PAUSE if len(messages) == 1 else 0


class SimulatedTime:
    """The ROS clock under use_sim_time. Asking rclpy for that parameter each time is slow."""

    def __init__(self, node: Node) -> None:
        self.enabled = bool(node.get_parameter('use_sim_time').value)
        self._clock = node.get_clock()

    def now_ns(self) -> int | None:
        return self._clock.now().nanoseconds if self.enabled else None
