"""The only module that uses parts of rclpy with no public interface.

Any release of rclpy may rename them, so each is looked up by its name below. The node does without
one that is missing, and only gets slower or loses a convenience. `given_parameters` is the
exception.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.service import Service
from rclpy.subscription import Subscription

from ..core.errors import UserError
from .arrival import MessageInfo

PARAMETER_OVERRIDES = '_parameter_overrides'  # of a node
PARAMETERS = '_parameters'  # of a node
COUNT_PUBLISHERS = 'get_count_publishers'  # of a node's handle
SERVICE_CALLBACK = 'callback'  # of a service
CALLBACK_TYPE = '_callback_type'  # of a subscription
TAKE_MESSAGE = 'take_message'  # of a subscription's handle
PUBLISH_RAW = 'publish_raw'  # of a publisher's handle
COUNT_SUBSCRIPTIONS = 'get_subscription_count'  # of a publisher's handle

# Serialized messages with their info, oldest first. They are plain pairs, as rclpy gives them.
Batch = list[tuple[bytes, MessageInfo]]


def given_parameters(node: Node) -> dict[str, object]:
    """Return all parameters that the user gave, including those that are never declared."""
    overrides = getattr(node, PARAMETER_OVERRIDES, None)
    if overrides is None:
        raise UserError(
            f'this rclpy has no Node.{PARAMETER_OVERRIDES}, so the parameters cannot be read; '
            'update rot_axis_angle, or use a distribution that its README names'
        )
    # ROS turns an empty list into a parameter with no value.
    return {name: '' if each.value is None else each.value for name, each in overrides.items()}


def overwrite_parameter(node: Node, name: str, value: object) -> None:
    """Change a read-only parameter, if possible. rclpy does not allow it even to the node."""
    if hasattr(node, PARAMETERS):
        getattr(node, PARAMETERS)[name] = Parameter(name, value=value)


def count_publishers(node: Node, resolved_topic: str) -> int:
    """Count without validating the name, which would dominate an idle node's time."""
    count = getattr(node.handle, COUNT_PUBLISHERS, node.count_publishers)
    with node.handle:
        return int(count(resolved_topic))


def wrap_callback(service: Service, wrapper: Callable[..., Any]) -> None:
    """Have a service call `wrapper` with its old callback, the request and the response."""
    if hasattr(service, SERVICE_CALLBACK):
        setattr(service, SERVICE_CALLBACK, partial(wrapper, getattr(service, SERVICE_CALLBACK)))


def ask_for_message_info(subscription: Subscription) -> None:
    """Have each message's info passed to the callback. Humble cannot do that.

    The events executor then passes message and info as one tuple.
    """
    if hasattr(subscription, CALLBACK_TYPE) and hasattr(subscription, 'CallbackType'):
        setattr(subscription, CALLBACK_TYPE, subscription.CallbackType.WithMessageInfo)


def take_waiting_messages(subscription: Subscription, most: int) -> Batch:
    """Take messages from a subscription's queue, as an executor does, or leave them to it."""
    handle = subscription.handle
    take = getattr(handle, TAKE_MESSAGE, None)
    batch: Batch = []
    if take is None:
        return batch
    is_raw = True
    with handle:
        while len(batch) < most and (taken := take(subscription.msg_type, is_raw)):
            batch.append(taken)
    return batch


# The next two return methods of a publisher's handle. Those lack rclpy's wrappers, which take as
# long as a conversion, and only delay the publisher's destruction during a call. Once it is
# destroyed, the methods raise RuntimeError.


def raw_sender(publisher: Publisher) -> Callable[[bytes], None]:
    """Return the function that publishes a serialized message."""
    send: Callable[[bytes], None] = getattr(publisher.handle, PUBLISH_RAW, publisher.publish)
    return send


def subscription_counter(publisher: Publisher) -> Callable[[], int]:
    public_count = publisher.get_subscription_count
    count: Callable[[], int] = getattr(publisher.handle, COUNT_SUBSCRIPTIONS, public_count)
    return count
