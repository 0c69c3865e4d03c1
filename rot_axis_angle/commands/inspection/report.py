"""Words a survey as the listing that `inspect` prints, and as the parameter file that it writes."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from ...analysis.find_settings.cautions import cautions
from ...analysis.find_settings.motion import Motion
from ...core.errors import UserError
from ...pipeline.wording import word
from ...settings.kinds import MESSAGE_TYPE
from ...settings.offline import stream_name
from ...settings.parameter_file import yaml_value
from ...settings.parents import distinct_name
from ...settings.table import STREAM_SETTINGS, flag_name
from ...tracking.findings import Finding
from ...tracking.jumps import is_to_and_fro, likely_causes
from .joints import JOINT_STATE
from .survey import Rotation, Survey

# These keep the report on a large robot short. A minor rotation is one that is not useful: it is
# at rest, or only its position in a list identifies it.
_MAX_MINOR = 5
_MAX_FRAMES = 100
_MAX_TREE_DEPTH = 30  # deeper frames are not indented any further
_MAX_JOINTS = 12  # of one topic


class _Entry(NamedTuple):
    """One stream of a parameter file."""

    name: str
    topic: str
    type_name: str
    settings: dict[str, object]
    comments: list[str]


def listing(survey: Survey) -> str:
    """Return the text to print. Every line is either the flags for `convert`, or a comment."""
    lines = [
        *_rotation_lines(survey),
        *_tf_lines(survey),
        *(f'# {note}' for note in survey.notes),
        *_joint_lines(survey),
    ]
    return '\n'.join(_printable(line) for line in lines)


def parameter_file(survey: Survey) -> str:
    """Return the text of a ROS 2 parameter file, or raise UserError if it would have no stream."""
    streams: dict[str, _Entry] = {}
    for entry in _entries(survey):
        streams[distinct_name(entry.name, streams)] = entry
    if not streams:
        reason = f'; {_printable(survey.notes[0])}' if survey.notes else ''
        raise UserError(f'found no rotation to write settings for{reason}')

    lines = [
        '# Written by rot_axis_angle inspect, for the node, convert, plot and replay.',
        '/**:',
        '  ros__parameters:',
        f'    streams: {yaml_value(list(streams))}',
    ]
    for name, entry in streams.items():
        lines.append('')
        lines += _entry_lines(name, entry)
    return '\n'.join(lines) + '\n'


# The parts of the listing


def _rotation_lines(survey: Survey) -> Iterator[str]:
    """List every useful rotation and a few minor ones, or all if they are on a single topic."""
    if not survey.rotations:
        yield '# No rotation was found.'
    topics = {rotation.found.topic for rotation in survey.rotations}
    shown_count = len(survey.rotations)
    if len(topics) > 1:
        shown_count = len(survey.useful_rotations) + _MAX_MINOR

    for rotation in survey.rotations[:shown_count]:
        yield _flags(rotation.found.topic_name, rotation.settings)
        for line in _description(rotation):
            yield f'  # {line}'
    if left_out := survey.rotations[shown_count:]:
        names = dict.fromkeys(rotation.found.topic.name for rotation in left_out)
        yield f'# {len(left_out)} more, at rest or with no id; use --topic: {", ".join(names)}'


def _tf_lines(survey: Survey) -> Iterator[str]:
    if not survey.frames:
        return
    yield '# TF tree; * marks a link that turns. Choose with --parent-frame and --child-frame.'
    turning_fields = {rotation.settings.get('field') for rotation in survey.useful_rotations}
    tree = list(_depth_first(survey.frames))
    for frame, depth in tree[:_MAX_FRAMES]:
        indent = '  ' * min(depth, _MAX_TREE_DEPTH)
        mark = ' *' if f'transforms[child_frame_id={frame}]' in turning_fields else ''
        yield f'# {indent}{frame}{mark}'
    if len(tree) > _MAX_FRAMES:
        yield f'#   and {len(tree) - _MAX_FRAMES} more'


def _depth_first(parents: dict[str, str]) -> Iterator[tuple[str, int]]:
    """Yield each frame once, below its parent, with its depth. A root has the depth 1."""
    children: dict[str, list[str]] = {}
    # The order is reversed here because the stack below reverses it again.
    for child, parent in sorted(parents.items(), reverse=True):
        children.setdefault(parent, []).append(child)
    roots = sorted(frame for frame in children if frame not in parents)
    # No root leads to the frames in a loop, so every other parent is tried as a start too.
    other_parents = sorted(frame for frame in children if frame in parents)

    seen = set()
    for start in roots + other_parents:
        stack = [(start, 1)]
        while stack:
            frame, depth = stack.pop()
            if frame not in seen:
                seen.add(frame)
                yield frame, depth
                stack += [(child, depth + 1) for child in children.get(frame, ())]


def _joint_lines(survey: Survey) -> Iterator[str]:
    for topic, joints in survey.joints.items():
        if not joints:
            continue
        names = [joint.name for joint in joints]
        shown = ', '.join(names[:_MAX_JOINTS])
        if len(names) > _MAX_JOINTS:
            shown += f' and {len(names) - _MAX_JOINTS} more'
        yield f'# moving joints on {topic.name}: {shown}'
        yield f'#   read one with {_flags(topic.name, joints[0].settings)}'


def _flags(topic: str, settings: dict[str, object]) -> str:
    """Spell a stream's settings as flags, quoted for a shell."""
    words = ['--topic', topic]
    for name, value in settings.items():
        if not STREAM_SETTINGS[name].has_flag:
            continue
        words.append(flag_name(name))
        if isinstance(value, tuple):
            words += [f'{number:.6g}' for number in value]
        elif value is not True:  # a switch takes no value
            words.append(str(value))
    return shlex.join(words)


# The parts of the parameter file


def _entries(survey: Survey) -> list[_Entry]:
    """Give a stream to each useful rotation; failing that to the joints, or to a few minor ones."""
    if survey.useful_rotations:
        return [_rotation_entry(rotation) for rotation in survey.useful_rotations]
    if joint_entries := list(_joint_entries(survey)):
        return joint_entries
    return [_rotation_entry(rotation) for rotation in survey.rotations[:_MAX_MINOR]]


def _rotation_entry(rotation: Rotation) -> _Entry:
    found = rotation.found
    return _Entry(
        name=found.name,
        topic=found.topic_name,
        type_name=found.topic.ros2_type,
        settings=rotation.settings,
        comments=list(_description(rotation)),
    )


def _joint_entries(survey: Survey) -> Iterator[_Entry]:
    """Give a stream to each joint. ros2_control repeats them in other types, which get none."""
    first_types: dict[str, str] = {}  # by the joint's name
    for topic in sorted(survey.joints, key=lambda topic: topic.type_name != JOINT_STATE):
        for joint in survey.joints[topic]:
            if first_types.setdefault(joint.name, topic.type_name) != topic.type_name:
                continue
            yield _Entry(
                name=stream_name(joint.name),
                topic=topic.name,
                type_name=topic.ros2_type,
                settings=joint.settings,
                comments=['confirm that this joint turns, and does not slide'],
            )


def _entry_lines(name: str, entry: _Entry) -> Iterator[str]:
    settings: dict[str, object] = {'topic': entry.topic}
    if MESSAGE_TYPE.accepts(entry.type_name):  # ROS 1 allows more names
        settings['type'] = entry.type_name
    settings.update(entry.settings)

    for comment in entry.comments:
        yield f'    # {_printable(comment)}'
    yield f'    {yaml_value(name)}:'
    for setting, value in settings.items():
        yield f'      {setting}: {yaml_value(value)}'


# The description of one rotation, which both have


def _description(rotation: Rotation) -> Iterator[str]:
    """Say what was recorded, how the body moves, and what the user should still look at."""
    motion = rotation.motion
    steps = motion.steps
    log = rotation.found.log
    yield _samples_line(rotation)
    yield _motion_line(motion)
    if 'restamp' in motion.settings:
        yield 'restamp is set because the stamps stand still or run back'
    if steps.gaps:
        yield f'gaps: {steps.gaps}, the longest of {_number(steps.longest_gap)} s'
    if 'marker_normal' in motion.settings:
        yield 'marker_normal is set because most jumps are the flips of a flat marker'
    elif is_to_and_fro(steps.jumps, log.count):
        causes = likely_causes(steps.jumps, log.count, log.may_be_marker)
        yield word(Finding('jumps', steps.jumps, details=causes), motion.given)
    yield from cautions(motion, 'flags')
    yield from rotation.found.remarks


def _samples_line(rotation: Rotation) -> str:
    found = rotation.found
    log = found.log
    samples = f'{log.count} samples'
    seconds = (log.last_ns - log.first_ns) / 1e9
    if seconds > 0:
        samples += f' at {_number((log.count - 1) / seconds)} Hz'
    if found.refused:
        samples += f', {found.refused} refused'
    noise = _angle(rotation.motion.steps.noise)
    # Outliers are valid rotations that the chosen limits refuse.
    outliers = rotation.motion.trial.report.refused.total()
    return f'{found.topic.type_name}: {samples}, noise {noise}, {outliers} outliers'


def _motion_line(motion: Motion) -> str:
    fit = motion.fit
    if motion.kind == 'one axis':
        angle_range = motion.trial.highest_angle - motion.trial.lowest_angle
        return (
            f'turns through {_number(angle_range)} rad about the axis {_vector(fit.axis)}, '
            f'mounted at rpy {_vector(fit.mounting_rpy)}; '
            f'off that axis by up to {_angle(fit.largest_tilt)}'
        )
    state = 'at rest' if motion.kind == 'rest' else 'free motion'
    return f'{state}, within {_angle(fit.spread)} of its mean pose'


def _number(value: float) -> str:
    """Give three digits with no exponent: 1504 becomes 1500, and not 1.5e+03."""
    return format(float(f'{value:.3g}'), '.10g')


def _angle(radians: float) -> str:
    return f'{round(radians, 6):.2g} rad'


def _vector(vector: tuple[float, ...]) -> str:
    rounded = [round(number, 3) + 0.0 for number in vector]  # adding 0.0 turns -0.0 into 0.0
    return '(' + ', '.join(f'{number:g}' for number in rounded) + ')'


def _printable(text: str) -> str:
    """Keep a name from the bag from breaking its line, or from controlling the terminal."""
    return ''.join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
