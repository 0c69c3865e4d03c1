"""Receives a goal from a latched publisher as well as from a plain one.

No single QoS does both: only a latched subscription gets a message from before the start, and it
matches no plain publisher. So there is one of each, and a message that comes on both counts once.
"""

from collections import deque
from functools import partial
from time import monotonic, time_ns
from typing import NamedTuple

from .arrival import MessageInfo
from .qos import Endpoints, InputQos
from .receiver import Receiver

_LONGEST_COPY_DELAY = 1.0  # seconds; an equal message that comes later is a new one
_MOST_AWAITED_COPIES = 1000


class _Original(NamedTuple):
    serialized: bytes
    is_latched: bool
    received_at: float


class GoalReceiver(Receiver):
    """A receiver with two subscriptions, which takes one message at a time."""

    def subscribe(
        self, endpoints: Endpoints, message_class: type, topic: str, qos: InputQos
    ) -> None:
        self._originals: deque[_Original] = deque(maxlen=_MOST_AWAITED_COPIES)
        latched_qos = qos._replace(reliability='reliable', latched=True)
        self.subscriptions = [
            endpoints.raw_subscription(
                message_class, topic, each, partial(self._take, each.latched)
            )
            for each in (qos, latched_qos)
        ]

    def _take(
        self,
        is_latched: bool,
        serialized: bytes | tuple[bytes, MessageInfo],
        _: MessageInfo | None = None,
    ) -> None:
        """The callback of both subscriptions. Its last arguments are those of `_receive`."""
        if isinstance(serialized, tuple):
            serialized, _ = serialized
        if self._is_copy(serialized, is_latched):
            return
        simulated_ns = self._simulated_time.now_ns()
        is_simulated = simulated_ns is not None
        self._decoder.process(serialized, simulated_ns if is_simulated else time_ns(), is_simulated)
        for handler in self._handlers:
            handler.handle_messages()

    def _is_copy(self, serialized: bytes, is_latched: bool) -> bool:
        now = monotonic()
        originals = self._originals
        while originals and now - originals[0].received_at > _LONGEST_COPY_DELAY:
            originals.popleft()
        for original in originals:
            if original.is_latched != is_latched and original.serialized == serialized:
                originals.remove(original)
                return True
        originals.append(_Original(serialized, is_latched, now))
        return False
