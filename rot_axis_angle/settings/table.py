"""The table of settings behind the node's parameters, the command's flags and the manual."""

import dataclasses
import inspect
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..core.errors import InvalidArgument, UserError
from ..core.formats import FORMATS
from ..core.quaternion import Vector
from ..core.validation import DEFAULT_TOLERANCE
from ..tracking import options
from . import kinds

NODE_NAME = 'rot_axis_angle'
INPUT_TOPIC = 'rotation_matrix'
DEFAULT_TYPE = 'std_msgs/msg/Float64MultiArray'

_NAMED_FORMATS = [name for name in FORMATS if not name.startswith('euler_')]


class Setting(NamedTuple):
    name: str
    default: object
    kind: kinds.Kind
    description: str
    live: bool = False  # can be changed while the node runs
    flag: bool = True  # applies to bags too, so the bag commands have a flag for it


def flag_name(setting: str) -> str:
    return '--' + setting.replace('_', '-')


def _row(default: object, kind: kinds.Kind, description: str, **traits: bool) -> Any:
    return dataclasses.field(
        default=default, metadata={'kind': kind, 'description': description, **traits}
    )


@dataclass(frozen=True)
class StreamSettings:
    name: str
    from_flags: bool = False

    sign: str = _row(
        options.DEFAULT_SIGN,
        kinds.choice(tuple(options.SIGN_RULES)),
        'The rule that chooses between (n, angle) and (-n, -angle).',
        live=True,
    )
    reference_axis: Vector | None = _row(
        None,
        kinds.DIRECTION,
        'The axis to compare with. Under the other sign rules it only sets the sign at the start.',
        live=True,
    )
    joint_axis: Vector | None = _row(
        None,
        kinds.DIRECTION,
        "The axis that the body turns about, in the joint's own frame, as in a URDF.",
        live=True,
    )
    unwrap: bool = _row(False, kinds.SWITCH, 'Let the angle run past pi and -pi.', live=True)
    center_angle: float = _row(
        0.0,
        kinds.number(
            'a number from -1e9 to 1e9', options.MAX_CENTER_ANGLE, -options.MAX_CENTER_ANGLE
        ),
        'Angles lie within pi of this; with unwrap, only the first one does.',
        live=True,
    )
    hold_angle: float = _row(
        options.DEFAULT_HOLD_ANGLE,
        kinds.number('a number from 0 to 1', options.MAX_HOLD_ANGLE),
        'Within this many radians of the identity, keep the previous axis.',
        live=True,
    )
    tolerance: float = _row(
        DEFAULT_TOLERANCE,
        kinds.number('a finite number, 0 or more', sys.float_info.max),
        "The largest error in R^T R, or in a quaternion's length, that is repaired.",
        live=True,
    )
    max_step: float = _row(
        math.inf,
        kinds.number('a number above 0, or .inf for no limit', math.inf, math.ulp(0)),
        'Refuse a rotation that is more radians than this from the last accepted one.',
        live=True,
    )
    jump_samples: int = _row(
        options.DEFAULT_JUMP_SAMPLES,
        kinds.COUNT,
        'This many jumps in a row, each within max_step of the one before, are a real move.',
        live=True,
    )
    type: str = _row(
        DEFAULT_TYPE,
        kinds.MESSAGE_TYPE,
        "The input's message type; auto takes the publisher's.",
        flag=False,
    )
    field: str = _row(
        '',
        kinds.TEXT,
        'The path to the rotation in the message. It may be empty if there is only one.',
    )
    format: str = _row(
        'auto',
        kinds.choice(
            tuple(FORMATS),
            f'one of {", ".join(_NAMED_FORMATS)}, or an Euler order such as euler_sxyz',
        ),
        'How to interpret a list of numbers.',
    )
    zero_rpy: Vector = _row(
        (0.0, 0.0, 0.0),
        kinds.VECTOR,
        'Roll, pitch and yaw of the zero pose, as in a URDF origin.',
    )
    zero_on_first: bool = _row(
        False, kinds.SWITCH, 'Use the first sample after a start or reset as the zero pose.'
    )
    frame_id: str = _row('', kinds.TEXT, 'The frame of the outputs, if the input has none.')
    joint_name: str = _row(
        '', kinds.TEXT, "The joint's name in the angle output; empty for the stream's name."
    )
    reliability: str = _row(
        'best_effort',
        kinds.choice(('best_effort', 'reliable')),
        "The input's QoS. best_effort is compatible with every publisher; reliable loses nothing.",
        flag=False,
    )
    queue_depth: int = _row(
        100, kinds.COUNT, 'The history depth of the input and the outputs.', flag=False
    )
    rewind_reset: float = _row(
        0.5,
        kinds.number('a number, 0 or more, or .inf for never', math.inf),
        'The memory is cleared if time jumps back by more than this many seconds.',
    )

    def spell(self, setting: str) -> str:
        """Return a setting's name as this user writes it."""
        return flag_name(setting) if self.from_flags else f'{self.name}.{setting}'

    def changed(self, values: Mapping[str, object]) -> 'StreamSettings':
        """Return these settings with raw `values` applied, or raise UserError."""
        parsed = {
            name: STREAM_SETTINGS[name].kind.checked(value, self.spell(name))
            for name, value in values.items()
        }
        return self.with_values(parsed)

    def with_values(self, parsed: Mapping[str, Any]) -> 'StreamSettings':
        """Return these settings with parsed values, or raise UserError if they contradict."""
        result = dataclasses.replace(self, **parsed)
        result.tracker_options()
        if result.zero_on_first and any(result.zero_rpy):
            raise UserError(
                f'{self.spell("zero_on_first")} and {self.spell("zero_rpy")} both set the zero '
                'pose; give one of them'
            )
        return result

    def tracker_options(self) -> options.TrackerOptions:
        names = inspect.signature(options.checked_options).parameters
        try:
            return options.checked_options(**{name: getattr(self, name) for name in names})
        except InvalidArgument as error:
            raise UserError(f'{self.spell(error.name)} {error.requirement}') from None


@dataclass(frozen=True)
class NodeSettings:
    streams: tuple[str, ...] = _row(
        ('vision', 'joint'), kinds.NAMES, 'The streams; each has its own topics and memory.'
    )
    diagnostics: bool = _row(True, kinds.SWITCH, 'Publish on /diagnostics once a second.')
    executor: str = _row(
        'auto',
        kinds.choice(('auto', 'events', 'standard')),
        'The rclpy executor of axis_angle_node; auto prefers the faster events executor.',
    )


def _table(settings: type[StreamSettings | NodeSettings]) -> dict[str, Setting]:
    return {
        row.name: Setting(row.name, row.default, **row.metadata)
        for row in dataclasses.fields(settings)
        if row.metadata
    }


STREAM_SETTINGS = _table(StreamSettings)
NODE_SETTINGS = _table(NodeSettings)
