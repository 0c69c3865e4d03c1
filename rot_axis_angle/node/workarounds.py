"""Speed tricks, and the places where rclpy has no public interface for what we need."""

from collections.abc import Callable
from functools import partial

from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter


def count_publishers(node: Node, resolved_topic: str) -> int:
    """rclpy's own method validates the name on each call, which dominates an idle node's time."""
    with node.handle:
        return int(node.handle.get_count_publishers(resolved_topic))


def given_parameters(node: Node) -> dict[str, object]:
    """Return all parameters that the user gave, including those that are never declared."""
    overrides = node._parameter_overrides
    # ROS turns an empty list into a parameter with no value.
    return {name: '' if each.value is None else each.value for name, each in overrides.items()}


def overwrite_parameter(node: Node, name: str, value: object) -> None:
    """Change a read-only parameter, which rclpy does not allow even to the node itself."""
    node._parameters[name] = Parameter(name, value=value)


def retry_rejected_parameters(node: Node) -> None:
    """Make the set_parameters service independent of the order within a request.

    It sets one parameter at a time, so `sign: reference_axis` would fail before its axis is set.
    """
    for service in node.services:
        if service.srv_type is SetParameters:
            service.callback = partial(_set_until_stable, service.callback)


def _set_until_stable(
    set_each: Callable[[SetParameters.Request, SetParameters.Response], SetParameters.Response],
    request: SetParameters.Request,
    response: SetParameters.Response,
) -> SetParameters.Response:
    results: dict[int, SetParametersResult] = {}
    pending = list(range(len(request.parameters)))
    while pending:
        part = SetParameters.Request(parameters=[request.parameters[index] for index in pending])
        results.update(zip(pending, set_each(part, SetParameters.Response()).results, strict=True))
        rejected = [index for index in pending if not results[index].successful]
        pending = rejected if rejected != pending else []
    response.results = list(results.values())
    return response
