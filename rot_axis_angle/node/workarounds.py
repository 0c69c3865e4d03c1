"""Speed tricks, and the places where rclpy has no public interface for what we need."""

from collections.abc import Iterator

from rclpy.node import Node
from rclpy.subscription import Subscription

# The limit gives the other topics their turn.
_BURST = 32


def waiting_messages(subscription: Subscription, first: bytes) -> Iterator[bytes]:
    """Yield a callback's message, and then those that wait behind it.

    Each wake-up of the standard executor takes as long as several conversions.
    """
    yield first
    with subscription.handle:
        for _ in range(_BURST):
            taken = subscription.handle.take_message(subscription.msg_type, True)
            if taken is None:
                break
            yield taken[0]


class SimulatedTime:
    """The ROS clock under use_sim_time. Asking rclpy for that parameter each time is slow."""

    def __init__(self, node: Node) -> None:
        self.enabled = bool(node.get_parameter('use_sim_time').value)
        self._clock = node.get_clock()

    def now_ns(self) -> int | None:
        return self._clock.now().nanoseconds if self.enabled else None


def given_parameters(node: Node) -> dict[str, object]:
    """Return all parameters that the user gave, including those that are never declared."""
    overrides = node._parameter_overrides
    # ROS turns an empty list into a parameter with no value.
    return {name: '' if each.value is None else each.value for name, each in overrides.items()}
