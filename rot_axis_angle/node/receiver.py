"""One subscription, which feeds its streams and has their outcomes handled."""

from collections.abc import Iterable
from itertools import repeat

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
        self._arrivals = ArrivalTimes()
        self.loss = LossCounter()

    def subscribe(self, endpoints: Endpoints, message: type, topic: str, qos: InputQos) -> None:
        self.subscription = endpoints.raw_subscription(message, topic, qos, self._receive)
        self._waiting = WaitingMessages(self.subscription)

    def _receive(self, first: bytes, info: MessageInfo) -> None:
        decoder, simulated_ns = self._decoder, self._time.now_ns()
        is_simulated, is_timed = simulated_ns is not None, False
        for stream in decoder.streams:
            is_timed |= stream.uses_arrival_time
        messages = [(first, info), *self._waiting.take(always=is_timed and not info)]
        times: Iterable[int | None] = repeat(simulated_ns)
        if is_timed and not is_simulated:
            times = self._arrivals.of([info for _, info in messages])
        for (serialized, info), arrival_ns in zip(messages, times, strict=False):
            if missing := self.loss.missing_before(info):
                for stream in decoder.streams:
                    stream.note_loss(missing)
            decoder.process(serialized, arrival_ns, is_simulated)
        for handler in self._handlers:
            handler.handle_messages()
