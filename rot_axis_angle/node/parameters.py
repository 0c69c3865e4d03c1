"""The settings as ROS parameters: reading, declaring and changing them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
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
from ..settings.table import DEFAULTS_NAME, RESTART_NOTE, NodeSettings, Setting, StreamSettings
from .rclpy_internals import wrap_callback


class DeclaredSettings:
    """Declares settings as a node's parameters, and checks the requests to change them."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings: dict[str, Setting] = {}  # by parameter name, such as vision.sign
        self._empty_types: set[str] = set()  # the `type` parameters that were declared empty

    def declare(
        self, table: Mapping[str, Setting], values: NodeSettings | StreamSettings, prefix: str = ''
    ) -> None:
        """Declare a parameter for each row of the table, with a value that is already checked."""
        for setting_name, setting in table.items():
            name = prefix + setting_name
            # automatically_declare_parameters_from_overrides may have declared it already.
            if self._node.has_parameter(name):
                self._node.undeclare_parameter(name)
            descriptor = ParameterDescriptor(
                description=setting.description,
                additional_constraints=setting.kind.allowed,
                read_only=not setting.is_live,
                dynamic_typing=True,  # the table checks values, and accepts 1 for 1.0
            )
            value = parameter_value(getattr(values, setting_name))
            self._node.declare_parameter(name, value, descriptor, ignore_override=True)
            self._settings[name] = setting
            if setting_name == 'type' and not value:
                self._empty_types.add(name)

    def declare_defaults(self, values: Mapping[str, object]) -> None:
        """Declare the `defaults` as they were given, so that the node's own file can be loaded."""
        for setting_name, value in values.items():
            name = f'{DEFAULTS_NAME}.{setting_name}'
            if self._node.has_parameter(name):
                self._node.undeclare_parameter(name)
            descriptor = ParameterDescriptor(
                description=f'The {setting_name} of each stream that gives none.',
                read_only=True,
                dynamic_typing=True,
            )
            self._node.declare_parameter(name, value, descriptor, ignore_override=True)

    def changes(self, requested: Sequence[Parameter]) -> list[Parameter]:
        """Return the parameters of a request that rclpy should set, or raise UserError.

        `ros2 param load` sends every parameter of a dump, and sends 1e-06 as a string. So read-only
        parameters that stay the same are left out, and each value gets its setting's own type.
        """
        changes = []
        for parameter in map(self._checked, requested):
            if not self._is_read_only(parameter.name):
                changes.append(parameter)
            elif not self._stays_the_same(parameter):
                raise UserError(f'{parameter.name} is read-only; change it{RESTART_NOTE}')
        return changes

    def _checked(self, parameter: Parameter) -> Parameter:
        name = parameter.name
        if name not in self._settings:  # such as use_sim_time
            return parameter
        value = self._settings[name].kind.checked(parameter.value, name)
        return Parameter(name, value=parameter_value(value))

    def _is_read_only(self, name: str) -> bool:
        if not self._node.has_parameter(name):
            return False
        return bool(self._node.describe_parameter(name).read_only)

    def _stays_the_same(self, parameter: Parameter) -> bool:
        current = self._node.get_parameter(parameter.name).value
        if parameter.value == current:
            return True
        # A stream that follows its publisher shows its type only once there is one. So the dump
        # may have a type and the node none, or the other way round.
        return parameter.name in self._empty_types and '' in (parameter.value, current)


def missed_section_warnings(node: Node, arguments: Sequence[str]) -> Iterator[str]:
    """Yield a warning for each parameter file whose settings are under another node name."""
    name = node.get_fully_qualified_name()
    paths = [Path(value) for flag, value in pairwise(arguments) if flag == '--params-file']
    for path in paths:
        try:
            missed = missed_sections(read_sections([path]), name)
        except UserError:  # ROS has read the file, and this is only a hint
            continue
        if missed:
            yield (
                f'{path} has settings for {", ".join(missed)}, but this node is {name}, so '
                f'they are ignored; put them under {name} or /**'
            )


def retry_rejected_parameters(node: Node) -> None:
    """Make the set_parameters service independent of the order within a request.

    It sets one parameter at a time, so `sign: reference_axis` would fail before its axis is set.
    """
    for service in node.services:
        if service.srv_type is SetParameters:
            wrap_callback(service, _set_until_stable)


def _set_until_stable(
    set_each: Callable[[SetParameters.Request, SetParameters.Response], SetParameters.Response],
    request: SetParameters.Request,
    response: SetParameters.Response,
) -> SetParameters.Response:
    """Call rclpy's own callback again with the rejected parameters, until it accepts no more."""
    results: dict[int, SetParametersResult] = {}  # by place in the request
    pending = list(range(len(request.parameters)))
    while pending:
        attempt = SetParameters.Request(parameters=[request.parameters[place] for place in pending])
        answer = set_each(attempt, SetParameters.Response())
        results.update(zip(pending, answer.results, strict=True))
        rejected = [place for place in pending if not results[place].successful]
        if rejected == pending:
            break
        pending = rejected
    response.results = list(results.values())
    return response
