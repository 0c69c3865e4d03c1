"""The settings as ROS parameters."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..core.errors import UserError
from ..settings.flat_parameters import parameter_value
from ..settings.parameter_file import read_sections
from ..settings.sections import missed_sections
from ..settings.table import RESTART_NOTE, NodeSettings, Setting, StreamSettings


class DeclaredSettings:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings: dict[str, Setting] = {}
        self._open_types: set[str] = set()

    def declare(
        self, prefix: str, table: Mapping[str, Setting], values: NodeSettings | StreamSettings
    ) -> None:
        for name, setting in table.items():
            # automatically_declare_parameters_from_overrides may have declared it already.
            if self._node.has_parameter(prefix + name):
                self._node.undeclare_parameter(prefix + name)
            descriptor = ParameterDescriptor(
                description=setting.description,
                additional_constraints=setting.kind.allowed,
                read_only=not setting.live,
                dynamic_typing=True,  # the table checks values, and accepts 1 for 1.0
            )
            value = parameter_value(getattr(values, name))
            self._node.declare_parameter(prefix + name, value, descriptor, ignore_override=True)
            self._settings[prefix + name] = setting
            if name == 'type' and not value:
                self._open_types.add(prefix + name)

    def changes(self, parameters: Sequence[Parameter]) -> Iterator[Parameter]:
        """Give each value its setting's own type, and drop read-only ones that stay the same.

        `ros2 param load` sends every parameter of a dump, and sends 1e-06 as a string.
        """
        for parameter in parameters:
            name = parameter.name
            if name in self._settings:
                value = self._settings[name].kind.checked(parameter.value, name)
                parameter = Parameter(name, value=parameter_value(value))
            if not (
                self._node.has_parameter(name) and self._node.describe_parameter(name).read_only
            ):
                yield parameter
            elif not self._agrees(parameter):
                raise UserError(f'{name} is read-only; change it{RESTART_NOTE}')

    def _agrees(self, parameter: Parameter) -> bool:
        """A stream that follows its publisher shows its type only once there is one."""
        values = parameter.value, self._node.get_parameter(parameter.name).value
        return values[0] == values[1] or (parameter.name in self._open_types and '' in values)


def missed_section_warnings(node: Node, arguments: Sequence[str]) -> Iterator[str]:
    """Yield a warning for each parameter file whose settings are under another node name."""
    name = node.get_fully_qualified_name()
    for path in (Path(value) for flag, value in pairwise(arguments) if flag == '--params-file'):
        with suppress(UserError):  # ROS has read the file, and this is only a hint
            if missed := missed_sections(read_sections([path]), name):
                yield (
                    f'{path} has settings for {", ".join(missed)}, but this node is {name}, so '
                    f'they are ignored; put them under {name} or /**'
                )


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
