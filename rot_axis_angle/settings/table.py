"""The table of settings behind the node's parameters, the command's flags and the manual."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ..core.conventions import CONVENTIONS, ROS
from ..core.errors import InvalidArgument, SettingsConflict
from ..core.euler_order import EULER_ORDERS
from ..core.formats import FORMATS, quaternion_from_euler
from ..core.quaternion import Vector, is_nearly_parallel, rotate_axis
from ..core.validation import unit_vector
from ..tracking import checks
from ..tracking.options import CHECKS, DEFAULT_SIGN, DEFAULTS, TrackerOptions, checked_options
from . import kinds
from .traits import Group, Trait

NODE_NAME = 'rot_axis_angle'
DEFAULTS_NAME = 'defaults'  # stands in place of a stream's name, for values that all share
INPUT_TOPIC = 'rotation_matrix'
DEFAULT_TYPE = 'std_msgs/msg/Float64MultiArray'  # of an input, until its publisher is known

RELIABLE_QUEUE_DEPTH = 1000  # messages; the default queue_depth of a reliable or TF input
TF_TOPICS = ('/tf', '/tf_static')
STAMP_UNITS = {'s': 1_000_000_000, 'ms': 1_000_000, 'us': 1000, 'ns': 1}  # in nanoseconds
RESTART_NOTE = ' (in the parameter file or with -p, then restart the node)'

# Where the settings come from: a running node, a parameter file read offline, flags, or the
# keywords of a function.
Origin = Literal['node', 'file', 'flags', 'library']

_ENCODER_AXIS = (0.0, 0.0, 1.0)  # for format angle, if no setting chooses an axis
_NAMED_FORMATS = [name for name in FORMATS if not name.startswith('euler_')]


class Setting(NamedTuple):
    """One row of the table."""

    name: str
    default: object
    kind: kinds.Kind
    description: str
    group: Group
    traits: Trait

    @property
    def is_live(self) -> bool:
        return Trait.LIVE in self.traits

    @property
    def has_flag(self) -> bool:
        return Trait.NO_FLAG not in self.traits


def flag_name(setting: str) -> str:
    """Return a setting's flag in the bag commands: max_gap becomes --max-gap."""
    return '--' + setting.replace('_', '-')


def _row(
    default: object, kind: kinds.Kind, description: str, group: Group, traits: Trait = Trait.NONE
) -> Any:
    """Declare a dataclass field as a setting."""
    metadata = {'kind': kind, 'description': description, 'group': group, 'traits': traits}
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True)
class StreamSettings:
    """The checked settings of one stream, and the way to name them to its user.

    Each field that is made by `_row` is a setting: the parameter STREAM.NAME of the node.
    """

    name: str
    origin: Origin = 'node'
    parent: str = ''  # the stream that `relative_to` or `goal` stands for
    owner: str = ''  # the stream whose parent or goal is this one's topic; this one has no outputs
    is_goal: bool = False  # another stream's `goal` stands for this one
    logs_position: bool = False  # for an analysis, which may choose `marker_normal`

    topic: str = _row(
        '',
        kinds.TOPIC,
        'The input topic; empty for S/rotation_matrix, or for /tf with child_frame.',
        Group.COMMON,
        Trait.NO_FLAG | Trait.NO_KEYWORD | Trait.FROM_BAG | Trait.MEANING,
    )
    joint_axis: Vector | None = _row(
        DEFAULTS['joint_axis'],
        kinds.DIRECTION,
        "The axis that the body turns about, in the joint's own frame, as in a URDF.",
        Group.COMMON,
        Trait.LIVE | Trait.CHOSEN | Trait.JOINT | Trait.MEANING,
    )
    zero_rpy: Vector = _row(
        (0.0, 0.0, 0.0),
        kinds.VECTOR,
        'Roll, pitch and yaw of the zero pose, as in a URDF origin.',
        Group.COMMON,
        Trait.CHOSEN | Trait.JOINT | Trait.MEANING,
    )
    unwrap: bool = _row(
        DEFAULTS['unwrap'],
        kinds.SWITCH,
        'Let the angle run past pi and -pi.',
        Group.COMMON,
        Trait.LIVE | Trait.CHOSEN | Trait.MEANING,
    )
    sign: str = _row(
        DEFAULTS['sign'],
        kinds.word(CHECKS['sign']),
        'The rule that chooses between (n, angle) and (-n, -angle).',
        Group.COMMON,
        Trait.LIVE | Trait.CHOSEN | Trait.JOINT | Trait.MEANING,
    )
    velocity: bool = _row(
        False,
        kinds.SWITCH,
        'Give the rate of the angle, and publish S/angular_velocity.',
        Group.COMMON,
        Trait.NEEDS_TIMES,
    )

    field: str = _row(
        '',
        kinds.TEXT,
        'The path to the rotation in the message. It may be empty if there is only one.',
        Group.INPUT,
        Trait.NO_KEYWORD | Trait.INHERITED | Trait.PER_SENSOR | Trait.MEANING,
    )
    format: str = _row(
        'auto',
        kinds.choice(
            tuple(FORMATS),
            f'one of {", ".join(_NAMED_FORMATS)}, or an Euler order such as euler_sxyz',
        ),
        'How to interpret a list of numbers.',
        Group.INPUT,
        Trait.INHERITED | Trait.PER_SENSOR | Trait.MEANING,
    )
    degrees: bool = _row(
        False,
        kinds.SWITCH,
        "The input's angles or rotation vector are in degrees.",
        Group.INPUT,
        Trait.INHERITED | Trait.PER_SENSOR | Trait.MEANING,
    )
    invert: bool = _row(
        False,
        kinds.SWITCH,
        "The input is the world in the body's frame, and so has to be inverted.",
        Group.INPUT,
        Trait.INHERITED | Trait.PER_SENSOR | Trait.MEANING,
    )
    convention: str = _row(
        ROS,
        kinds.choice(tuple(CONVENTIONS)),
        "The input's axes. The outputs have those of ROS.",
        Group.INPUT,
        Trait.INHERITED | Trait.PER_SENSOR | Trait.MEANING,
    )
    ignore_covariance: bool = _row(
        False,
        kinds.SWITCH,
        "Read an Imu's orientation even if orientation_covariance[0] is -1.",
        Group.INPUT,
        Trait.NO_KEYWORD | Trait.INHERITED,
    )
    type: str = _row(
        '',
        kinds.MESSAGE_TYPE,
        "The input's message type. If it is empty or auto, the stream follows its publisher.",
        Group.INPUT,
        Trait.NO_FLAG | Trait.NO_KEYWORD | Trait.INHERITED | Trait.FROM_BAG,
    )
    parent_frame: str = _row(
        '',
        kinds.TEXT,
        'With child_frame: read the rotation between two TF frames.',
        Group.INPUT,
        Trait.NO_KEYWORD | Trait.PER_SENSOR | Trait.MEANING,
    )
    child_frame: str = _row(
        '',
        kinds.TEXT,
        'The TF frame whose rotation in parent_frame is read.',
        Group.INPUT,
        Trait.NO_KEYWORD | Trait.PER_SENSOR | Trait.MEANING,
    )

    from_urdf: bool = _row(
        False,
        kinds.SWITCH,
        'Take the axis, zero pose and range from the URDF joint that the stream is named after.',
        Group.ANGLE,
        Trait.NO_KEYWORD | Trait.PER_SENSOR,
    )
    reference_axis: Vector | None = _row(
        DEFAULTS['reference_axis'],
        kinds.DIRECTION,
        'The axis to compare with. Under the other sign rules it only sets the sign at the start.',
        Group.ANGLE,
        Trait.LIVE | Trait.CHOSEN | Trait.MEANING,
    )
    center_angle: float = _row(
        DEFAULTS['center_angle'],
        kinds.number(CHECKS['center_angle']),
        'Angles lie within pi of this; with unwrap, only the first one does.',
        Group.ANGLE,
        Trait.LIVE | Trait.CHOSEN | Trait.JOINT,
    )
    max_angle: float = _row(
        DEFAULTS['max_angle'],
        kinds.number(CHECKS['max_angle'], infinity_means='no limit'),
        'With unwrap, for a free body: take a turn off an angle that passes this; 4.7 is usual.',
        Group.ANGLE,
        Trait.LIVE | Trait.CHOSEN | Trait.JOINT | Trait.MEANING,
    )
    zero_on_first: bool = _row(
        False,
        kinds.SWITCH,
        'Use the first sample after a start or reset as the zero pose.',
        Group.ANGLE,
        Trait.CHOSEN | Trait.JOINT | Trait.MEANING,
    )
    require_homing: bool = _row(
        False,
        kinds.SWITCH,
        'With unwrap, in the node: publish only while the whole turns are known.',
        Group.ANGLE,
        Trait.NO_FLAG | Trait.NO_KEYWORD,
    )
    hold_angle: float = _row(
        DEFAULTS['hold_angle'],
        kinds.number(CHECKS['hold_angle']),
        'Within this many radians of the identity, keep the previous axis.',
        Group.ANGLE,
        Trait.LIVE,
    )

    marker_normal: Vector | None = _row(
        None,
        kinds.DIRECTION,
        "Repair a flat marker's flips. This is its normal in its own frame, usually [0, 0, 1].",
        Group.LIMITS,
        Trait.INHERITED | Trait.PER_SENSOR | Trait.OF_SENSOR,
    )
    max_step: float = _row(
        DEFAULTS['max_step'],
        kinds.number(CHECKS['max_step'], infinity_means='no limit'),
        'Refuse a rotation that is more radians than this from the last accepted one.',
        Group.LIMITS,
        Trait.LIVE
        | Trait.INHERITED
        | Trait.CHOSEN
        | Trait.GUARD
        | Trait.OWN_LIMIT
        | Trait.OF_SENSOR,
    )
    jump_samples: int = _row(
        DEFAULTS['jump_samples'],
        kinds.number(CHECKS['jump_samples']),
        'This many jumps in a row, each within max_step of the one before, are a real move.',
        Group.LIMITS,
        Trait.LIVE
        | Trait.INHERITED
        | Trait.CHOSEN
        | Trait.GUARD
        | Trait.OWN_LIMIT
        | Trait.OF_SENSOR,
    )
    max_off_axis: float = _row(
        DEFAULTS['max_off_axis'],
        kinds.number(CHECKS['max_off_axis'], infinity_means='no limit'),
        'With joint_axis: refuse a rotation that is more radians than this off the axis.',
        Group.LIMITS,
        Trait.LIVE | Trait.CHOSEN | Trait.JOINT,
    )
    tolerance: float = _row(
        DEFAULTS['tolerance'],
        kinds.number(CHECKS['tolerance']),
        "The largest error in R^T R, or in a quaternion's length, that is repaired.",
        Group.LIMITS,
        Trait.LIVE | Trait.INHERITED,
    )

    max_gap: float = _row(
        DEFAULTS['max_gap'],
        kinds.number(CHECKS['max_gap']),
        'With unwrap: in a gap of up to this many seconds, the body is taken to keep its speed.',
        Group.TIME,
        Trait.LIVE | Trait.NEEDS_TIMES | Trait.CHOSEN | Trait.OWN_LIMIT,
    )
    restamp: bool = _row(
        False,
        kinds.SWITCH,
        "Use the time of arrival, or in a bag of recording, in place of the message's stamp.",
        Group.TIME,
        Trait.NO_KEYWORD | Trait.INHERITED | Trait.OF_SENSOR,
    )
    time_offset: float = _row(
        0.0,
        kinds.number(checks.number('a number from -2e9 to 2e9', lowest=-2e9, highest=2e9)),
        "Seconds that are added to the input's stamps.",
        Group.TIME,
        Trait.NEEDS_TIMES | Trait.PER_SENSOR,
    )
    stamp_field: str = _row(
        '',
        kinds.TEXT,
        'The path to a Time field or a number that holds the time of the message.',
        Group.TIME,
        Trait.NO_KEYWORD | Trait.INHERITED | Trait.PER_SENSOR | Trait.OF_SENSOR,
    )
    stamp_unit: str = _row(
        'auto',
        kinds.choice(('auto', *STAMP_UNITS)),
        "The unit of a number in stamp_field or an array's times; auto reads floats as seconds.",
        Group.TIME,
        Trait.INHERITED | Trait.PER_SENSOR | Trait.OF_SENSOR,
    )
    rewind_reset: float = _row(
        0.5,
        kinds.number(
            checks.number('a number, 0 or more', lowest=0, highest=math.inf), infinity_means='never'
        ),
        'The memory is cleared if time jumps back by more than this many seconds.',
        Group.TIME,
        Trait.INHERITED | Trait.OWN_LIMIT | Trait.OF_SENSOR,
    )

    relative_to: str = _row(
        '',
        kinds.STREAM_OR_TOPIC,
        'Convert the rotation relative to this stream, or to this topic with the same settings.',
        Group.PARENT,
        Trait.NO_KEYWORD | Trait.PER_SENSOR | Trait.MEANING,
    )
    goal: str = _row(
        '',
        kinds.STREAM_OR_TOPIC,
        'A stream or topic of goals. Convert the rotation that takes the body to the latest.',
        Group.PARENT,
        Trait.NO_KEYWORD | Trait.PER_SENSOR | Trait.MEANING,
    )
    correct_heading: bool = _row(
        False,
        kinds.SWITCH,
        'With relative_to and joint_axis: remove the drift between the headings of two IMUs.',
        Group.PARENT,
        Trait.NEEDS_TIMES | Trait.PER_SENSOR | Trait.MEANING,
    )
    base_axis: Vector | None = _row(
        None,
        kinds.DIRECTION,
        "With joint_axis: leave out the base's free turn about this axis of the parent frame.",
        Group.PARENT,
        Trait.LIVE | Trait.JOINT | Trait.MEANING,
    )

    euler_order: str = _row(
        '',
        kinds.choice(('', *EULER_ORDERS), 'an order such as sxyz or rzyz, or empty'),
        'Publish continuous Euler angles on S/euler; sxyz gives roll, pitch and yaw.',
        Group.OUTPUTS,
    )
    velocity_smoothing: float = _row(
        0.01,
        kinds.number(checks.number('a number from 0 to 1000', lowest=0, highest=1000)),
        "The time constant of the velocity's low-pass filter, in seconds; 0 for none.",
        Group.OUTPUTS,
        Trait.LIVE,
    )
    body_frame: str = _row(
        '',
        kinds.TEXT,
        "The body's own frame. If it is set, the angular velocity is in that frame.",
        Group.OUTPUTS,
    )
    frame_id: str = _row(
        '',
        kinds.TEXT,
        'The frame of the outputs, if the input has none, or has invert or convention.',
        Group.OUTPUTS,
        Trait.NO_KEYWORD,
    )
    joint_name: str = _row(
        '',
        kinds.TEXT,
        "The joint's name in the angle output; empty for the stream's name.",
        Group.OUTPUTS,
        Trait.NO_KEYWORD,
    )
    in_joint_states: bool = _row(
        False,
        kinds.SWITCH,
        "Make the angle part of the node's ~/joint_states.",
        Group.OUTPUTS,
        Trait.NO_KEYWORD,
    )

    reliability: str = _row(
        'best_effort',
        kinds.choice(('best_effort', 'reliable')),
        "The input's QoS. best_effort fits every publisher; reliable has lost packets sent again.",
        Group.DELIVERY,
        Trait.NO_FLAG | Trait.NO_KEYWORD | Trait.INHERITED,
    )
    queue_depth: int = _row(
        100,
        kinds.number(checks.count('a whole number from 1 to 100000', highest=100_000)),
        f'The history depth of the input and the outputs; {RELIABLE_QUEUE_DEPTH} by default for a '
        'reliable or TF input.',
        Group.DELIVERY,
        Trait.NO_FLAG | Trait.NO_KEYWORD | Trait.INHERITED,
    )

    @property
    def published_joint_name(self) -> str:
        return self.joint_name or self.name

    @property
    def display_name(self) -> str:
        """The name that the user gave: the stream's, or for a hidden parent its topic."""
        return self.topic if self.owner else self.name

    @property
    def reads_tf(self) -> bool:
        return bool(self.parent_frame or self.child_frame)

    @property
    def reads_position(self) -> bool:
        return bool(self.marker_normal) or self.logs_position

    @property
    def second_input(self) -> str:
        """The stream or topic that `relative_to` or `goal` names, if either does."""
        return self.relative_to or self.goal

    @property
    def second_input_setting(self) -> str:
        return 'goal' if self.goal else 'relative_to'

    @property
    def has_other_convention(self) -> bool:
        return self.invert or self.convention != ROS

    @property
    def replaces_frame(self) -> bool:
        """Whether `frame_id` wins over the input's frame, which then describes other numbers."""
        return self.has_other_convention and bool(self.frame_id)

    @property
    def is_free_body(self) -> bool:
        return self.max_angle < math.inf

    @property
    def keeps_turns(self) -> bool:
        """Whether the angle keeps its whole turns."""
        return self.unwrap and not self.is_free_body

    @property
    def counts_turns(self) -> bool:
        """Whether an output keeps its whole turns. A free body's Euler angles still do."""
        return self.keeps_turns or (self.unwrap and bool(self.euler_order))

    @property
    def input_topics(self) -> tuple[str, ...]:
        """The topics to subscribe to, before remapping. For TF: the moving, then the static."""
        if self.reads_tf:
            return (self.topic, f'{self.topic}_static') if self.topic else TF_TOPICS
        return (self.topic or f'{self.name}/{INPUT_TOPIC}',)

    def spell(self, setting: str) -> str:
        """Return a setting's name as this user writes it: joint.max_gap, --max-gap or max_gap."""
        if self.origin == 'library':
            return 'parent' if setting == 'relative_to' else setting
        if self.origin == 'flags':
            return flag_name(setting)
        stream = self.owner or self.name
        return f'{stream}.{setting}'

    def remedy(self, setting: str, value: str) -> str:
        """Tell this user how to set a setting that is not live."""
        if self.origin == 'flags' and STREAM_SETTINGS[setting].kind is kinds.SWITCH:
            return f'add {flag_name(setting)}'
        if self.origin == 'library' and setting == 'restamp':
            return 'give those as times'
        return f'set {self.spell(setting)} to {value}{self.restart_note()}'

    def restart_note(self) -> str:
        """Return the words that end a remedy if a running node has to be restarted for it."""
        return RESTART_NOTE if self.origin == 'node' else ''

    def changed(self, values: Mapping[str, object]) -> 'StreamSettings':
        """Return a copy with `values` as the user gave them, or raise UserError."""
        return self.with_values(self.checked(values))

    def checked(self, values: Mapping[str, object]) -> dict[str, object]:
        """Return values in normal form, or raise UserError."""
        is_keyword = self.origin == 'library'
        return {
            name: STREAM_SETTINGS[name].kind.checked(value, self.spell(name), is_keyword=is_keyword)
            for name, value in values.items()
        }

    def with_values(self, checked: Mapping[str, Any]) -> 'StreamSettings':
        """Return a copy with values in normal form, or raise UserError if two contradict."""
        result = dataclasses.replace(self, **checked)
        if result.is_free_body and result.format == 'angle':
            raise result._conflict('max_angle', 'format', 'do not fit: an encoder is no free body')
        result.tracker_options()  # checks the combination of the tracker's own settings
        result._check_combination()
        if result.reads_tf:
            result._check_tf_combination()
        return result

    def tracker_options(self) -> TrackerOptions:
        """Return the settings that the tracker needs, or raise UserError if two contradict."""
        values = {name: getattr(self, name) for name in CHECKS}
        chooses_axis = self.joint_axis or self.reference_axis or self.sign != DEFAULT_SIGN
        if self.format == 'angle' and not chooses_axis:
            values['joint_axis'] = _ENCODER_AXIS
        try:
            return checked_options(**values)
        except InvalidArgument as error:
            text = f'{self.spell(error.name)} {error.requirement}'
            raise SettingsConflict(text, (error.name, error.other)) from None

    def _check_combination(self) -> None:
        if self.zero_on_first and any(self.zero_rpy):
            raise self._conflict(
                'zero_on_first', 'zero_rpy', 'both set the zero pose; give one of them'
            )
        if self.require_homing and not self.unwrap:
            raise self._conflict('require_homing', 'unwrap', 'belong together; give both')
        if self.require_homing and self.is_free_body:
            reason = "do not fit: a free body's angle has no whole turns"
            raise self._conflict('require_homing', 'max_angle', reason)
        if self.degrees and not FORMATS[self.format].holds_angles:
            reason = 'do not fit: degrees need Euler angles, rotation_vector or angle'
            raise self._conflict('degrees', 'format', reason)
        if self.marker_normal and self.format == 'angle':
            raise self._conflict('marker_normal', 'format', 'do not fit: an encoder has no pose')
        if self.has_other_convention and self.format == 'angle':
            name = 'invert' if self.invert else 'convention'
            raise self._conflict(name, 'format', "do not fit: an encoder's value has no axes")
        if self.convention == 'unreal' and self.format.startswith('euler_'):
            reason = "do not fit: Unreal's rotator has signs of its own, so send its quaternion"
            raise self._conflict('convention', 'format', reason)
        has_numeric_times = self.stamp_field or self.origin == 'library'
        if self.stamp_unit != 'auto' and not has_numeric_times:
            raise self._conflict('stamp_unit', 'stamp_field', 'belong together; give the field too')
        if self.correct_heading and not self.relative_to:
            raise self._conflict('correct_heading', 'relative_to', 'belong together; give both')
        if self.correct_heading and not self.joint_axis:
            raise self._conflict('correct_heading', 'joint_axis', 'belong together; give both')
        if self.goal:
            self._check_goal()
        if self.base_axis:
            self._check_base_axis(self.base_axis)
        if self.restamp and self.stamp_field:
            raise self._conflict('restamp', 'stamp_field', 'both set the stamp; give one of them')

    def _check_goal(self) -> None:
        if self.relative_to:
            raise self._conflict(
                'goal', 'relative_to', 'both name a second input; give one of them'
            )
        for name in ('zero_on_first', 'center_angle', 'base_axis', 'require_homing'):
            if getattr(self, name):
                reason = 'do not fit: the error is zero at the goal, and takes the short way'
                raise self._conflict('goal', name, reason)
        if self.velocity and self.body_frame:
            reason = 'do not fit: the error is in the common frame of the body and the goal'
            raise self._conflict('goal', 'body_frame', reason)

    def _check_base_axis(self, base_axis: Vector) -> None:
        if not self.joint_axis:
            raise self._conflict('base_axis', 'joint_axis', 'belong together; give both')
        if self.zero_on_first:  # the zero pose is not known yet
            return
        zero_pose = quaternion_from_euler(self.zero_rpy, 'sxyz')
        joint_axis_in_parent = rotate_axis(zero_pose, unit_vector(self.joint_axis, 'joint_axis'))
        if is_nearly_parallel(base_axis, joint_axis_in_parent):
            reason = 'are nearly parallel in the zero pose, so their turns cannot be told apart'
            raise self._conflict('base_axis', 'joint_axis', reason)

    def _check_tf_combination(self) -> None:
        parent = self.parent_frame.lstrip('/')
        child = self.child_frame.lstrip('/')
        if not parent or not child or parent == child:
            raise self._conflict('parent_frame', 'child_frame', 'must name two different frames')
        if self.marker_normal:
            raise self._conflict(
                'marker_normal',
                'child_frame',
                "do not fit: a marker needs the detector's own transform; in place of the frames, "
                f'set {self.spell("topic")} to /tf and {self.spell("field")} to '
                f'transforms[child_frame_id={child}]',
            )
        for name in ('field', 'format', 'stamp_field'):
            if getattr(self, name) != STREAM_SETTINGS[name].default:
                reason = 'both say where the rotation is; give one of them'
                raise self._conflict(name, 'child_frame', reason)

    def _conflict(self, first: str, second: str, reason: str) -> SettingsConflict:
        text = f'{self.spell(first)} and {self.spell(second)} {reason}'
        return SettingsConflict(text, (first, second))


@dataclass(frozen=True)
class NodeSettings:
    """The settings that apply to the node as a whole."""

    streams: tuple[str, ...] = _row(
        ('vision', 'joint'),
        kinds.NAMES,
        'The streams; each has its own topics and memory.',
        Group.NODE,
    )
    diagnostics: bool = _row(
        True, kinds.SWITCH, 'Publish on /diagnostics once a second.', Group.NODE
    )
    robot_description: str = _row(
        '', kinds.URDF_TEXT, 'The robot, for streams with from_urdf.', Group.NODE
    )
    turns_file: str = _row(
        '',
        kinds.TEXT,
        "A file in which the streams' whole turns outlast a restart; empty for none.",
        Group.NODE,
    )
    executor: str = _row(
        'auto',
        kinds.choice(('auto', 'events', 'standard')),
        'The rclpy executor of axis_angle_node; auto prefers the faster events executor.',
        Group.NODE,
    )


def _table(settings: type[StreamSettings | NodeSettings]) -> dict[str, Setting]:
    """Collect the fields that `_row` made, by name."""
    return {
        row.name: Setting(row.name, row.default, **row.metadata)
        for row in dataclasses.fields(settings)
        if row.metadata
    }


STREAM_SETTINGS = _table(StreamSettings)
NODE_SETTINGS = _table(NodeSettings)
# The settings of a stream by the title of their group, for the manual and for --help.
GROUPS = {
    group.value: [row for row in STREAM_SETTINGS.values() if row.group is group]
    for group in Group
    if group is not Group.NODE
}


def names_with(trait: Trait) -> tuple[str, ...]:
    """Return the names of a stream's settings that have a trait."""
    return tuple(name for name, row in STREAM_SETTINGS.items() if trait in row.traits)
