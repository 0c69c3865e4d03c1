"""Writes a survey as a listing, or as a parameter file."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from ...core.errors import UserError
from ...settings.kinds import MESSAGE_TYPE
from ...settings.offline import stream_name
from ...settings.parameter_file import yaml_value
from ...settings.parents import distinct_name
from ...settings.table import STREAM_SETTINGS, flag_name
from ...tracking.advice import Reversals
from ...tracking.jumps import TO_AND_FRO, is_to_and_fro
from .joints import joint_settings
from .survey import Rotation, Survey

_MAX_MINOR = 5  # rotations at rest or chosen by position that are listed beside useful ones
_MAX_FRAMES, _MAX_JOINTS = 100, 12


class _Entry(NamedTuple):
    """One stream of a parameter file."""

    name: str
    topic: str
    type_name: str
    settings: dict[str, object]
    description: list[str]


def listing(survey: Survey) -> str:
    """Every line is either the flags for `convert`, or a comment."""
    useful = [each for each in survey.rotations if each.is_useful]
    minor = survey.rotations[len(useful) :]
    shown = (
        minor[:_MAX_MINOR] if len({each.found.topic for each in survey.rotations}) > 1 else minor
    )
    lines = [] if survey.rotations else ['# No rotation was found.']
    for rotation in useful + shown:
        lines += [
            _flags(rotation.found.topic_name, rotation.settings),
            *(f'  # {line}' for line in _description(rotation)),
        ]
    if len(minor) > len(shown):
        topics = ', '.join(dict.fromkeys(each.found.topic.name for each in minor[len(shown) :]))
        lines.append(
            f'# {len(minor) - len(shown)} more, at rest or with no id; use --topic: {topics}'
        )
    if survey.frames:
        lines.append(
            '# TF tree; * marks a link that turns. Choose with --parent-frame and --child-frame.'
        )
        tree = list(_tree(survey.frames, {str(each.settings.get('field')) for each in useful}))
        lines += tree[:_MAX_FRAMES] + [f'#   and {len(tree) - _MAX_FRAMES} more'] * (
            len(tree) > _MAX_FRAMES
        )
    lines += [f'# {note}' for note in survey.notes]
    for topic, names in (each for each in survey.joints.items() if each[1]):
        more = f' and {len(names) - _MAX_JOINTS} more' if len(names) > _MAX_JOINTS else ''
        lines.append(f'# moving joints on {topic.name}: {", ".join(names[:_MAX_JOINTS])}{more}')
        lines.append(f'#   read one with {_flags(topic.name, joint_settings(names[0]))}')
    return '\n'.join(map(_printable, lines))


def parameter_file(survey: Survey) -> str:
    """Give a stream to each useful rotation; failing that to the joints, or to a few at rest."""
    useful = [each for each in survey.rotations if each.is_useful]
    entries = [] if useful else list(_joint_entries(survey))
    entries = entries or list(map(_entry, useful or survey.rotations[:_MAX_MINOR]))
    if not entries:
        notes = map(_printable, survey.notes[:1])
        raise UserError('; '.join(('found no rotation to write settings for', *notes)))
    streams: dict[str, _Entry] = {}
    for entry in entries:
        streams[distinct_name(entry.name, streams)] = entry
    lines = [
        '# Written by rot_axis_angle inspect, for the node, convert, plot and replay.',
        '/**:',
        '  ros__parameters:',
        f'    streams: {yaml_value(list(streams))}',
    ]
    for name, (_, topic, type_name, chosen, description) in streams.items():
        settings: dict[str, object] = {'topic': topic, 'type': type_name}
        if not MESSAGE_TYPE.accepts(settings['type']):  # ROS 1 allows more names
            del settings['type']
        settings.update(chosen)
        lines += ['', *(f'    # {_printable(line)}' for line in description)]
        lines.append(f'    {yaml_value(name)}:')
        lines += [f'      {setting}: {yaml_value(value)}' for setting, value in settings.items()]
    return '\n'.join([*lines, ''])


def _entry(rotation: Rotation) -> _Entry:
    found, description = rotation.found, list(_description(rotation))
    return _Entry(
        found.name, found.topic_name, found.topic.ros2_type, rotation.settings, description
    )


def _joint_entries(survey: Survey) -> Iterator[_Entry]:
    remarks = ['confirm that this joint turns, and does not slide']
    for topic, names in survey.joints.items():
        for name in names:
            yield _Entry(
                stream_name(name), topic.name, topic.ros2_type, joint_settings(name), remarks
            )


def _flags(topic: str, settings: dict[str, object]) -> str:
    words = ['--topic', topic]
    for name, value in settings.items():
        values = [f'{each:.6g}' for each in value] if isinstance(value, tuple) else [str(value)]
        if STREAM_SETTINGS[name].flag:
            words += [flag_name(name), *([] if value is True else values)]
    return shlex.join(words)


def _description(rotation: Rotation) -> Iterator[str]:
    found, motion, log = rotation.found, rotation.motion, rotation.found.log
    fit, steps, trial = motion.fit, motion.steps, motion.trial
    seconds = (log.last_ns - log.first_ns) / 1e9
    rate = f' at {_number((log.count - 1) / seconds)} Hz' if seconds > 0 else ''
    refused = f', {found.refused} refused' if found.refused else ''
    yield (
        f'{rotation.found.topic.type_name}: {log.count} samples{rate}{refused}, '
        f'noise {_angle(steps.noise)}, {trial.stream.refused.total()} outliers'
    )
    if motion.kind == 'one axis':
        yield (
            f'turns through {_number(trial.highest - trial.lowest)} rad about the axis '
            f'{_short(fit.axis)}, mounted at rpy {_short(fit.mounting_rpy)}; '
            f'off that axis by up to {_angle(fit.largest_tilt)}'
        )
    else:
        state = 'at rest' if motion.kind == 'rest' else 'free motion'
        yield f'{state}, within {_angle(fit.spread)} of its mean pose'
    if 'restamp' in motion.settings:
        yield 'restamp is set because the stamps stand still or run back'
    if steps.gaps:
        yield f'gaps: {steps.gaps}, the longest of {_number(steps.longest_gap)} s'
    if is_to_and_fro(steps.jumps, log.count):
        yield f'jumps: {steps.jumps}; {TO_AND_FRO}'
    for advice in (each for each in trial.stream.advice if each.count and each.is_warning):
        text = advice.text(trial.stream.settings)
        if isinstance(advice, Reversals):  # its usual remedies were tried
            text = (
                f'the axis reverses in {advice.count} passages near zero or a whole turn, which no '
                'sign rule prevents; use the quaternion or the angular velocity'
            )
        yield f'left with these settings: {text}'
    yield from found.remarks


def _tree(frames: dict[str, str], turning: set[str]) -> Iterator[str]:
    children: dict[str, list[str]] = {}
    for name, parent in sorted(frames.items(), reverse=True):
        children.setdefault(parent, []).append(name)
    seen = set()
    # Roots come first. Any parent that is left after them is in a loop.
    for root in sorted(children, key=lambda name: (name in frames, name)):
        stack = [(root, 1)]
        while stack:
            name, depth = stack.pop()
            if name not in seen:
                seen.add(name)
                moves = f'transforms[child_frame_id={name}]' in turning
                yield f'# {"  " * min(depth, 30)}{name}{" *" * moves}'
                stack += [(child, depth + 1) for child in children.get(name, ())]


def _number(value: float) -> str:
    """Give three digits, and write 1000 out."""
    return format(float(f'{value:.3g}'), '.10g')


def _angle(radians: float) -> str:
    return f'{round(radians, 6):.2g} rad'


def _short(vector: tuple[float, ...]) -> str:
    return f'({", ".join(f"{round(each, 3) + 0.0:g}" for each in vector)})'


def _printable(text: str) -> str:
    """Keep a name from the bag from breaking its line, or from controlling the terminal."""
    return ''.join(each if each.isprintable() else repr(each)[1:-1] for each in text)
