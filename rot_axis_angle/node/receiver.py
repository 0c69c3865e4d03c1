"""One subscription, which feeds its streams and has their outcomes handled."""

from time import time_ns

from ..pipeline.topic_decoder import TopicDecoder
from .arrival import ArrivalTimes, MessageInfo
from .loss import LossCounter
from .qos import Endpoints, InputQos
from .stream_handler import StreamHandler
from .workarounds import SimulatedTime, WaitingMessages


class Receiver:
    def __init__(
        self, decoder: TopicDecoder, handlers: list[StreamHandler], time: SimulatedTime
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
