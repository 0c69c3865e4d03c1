"""Writes a survey as a listing, or as a parameter file."""

import shlex
from collections.abc import Iterator

from ...core.errors import UserError
from ...settings.kinds import MESSAGE_TYPE
from ...settings.parameter_file import yaml_value
from ...settings.parents import distinct_name
from ...settings.table import STREAM_SETTINGS, flag_name
from ...tracking.jumps import TO_AND_FRO, is_to_and_fro
from .survey import Frame, Rotation, Survey

_MAX_MINOR = 5  # rotations at rest or chosen by position that are listed beside useful ones
_MAX_FRAMES = 100
_TILT_OF_A_HINGE = 0.1


def listing(survey: Survey) -> str:
    """Every line is either the flags for `convert`, or a comment."""
    useful = [each for each in survey.rotations if each.is_useful]
    minor = survey.rotations[len(useful) :]
    shown = (
        minor[:_MAX_MINOR] if len({each.found.topic for each in survey.rotations}) > 1 else minor
    )
    lines = [] if survey.rotations else ['# No rotation was found.']
    for rotation in useful + shown:
        lines += [_flags(rotation), *(f'  # {line}' for line in _description(rotation))]
    if len(minor) > len(shown):
        topics = ', '.join(dict.fromkeys(each.found.topic.name for each in minor[len(shown) :]))
        lines.append(
            f'# {len(minor) - len(shown)} more, at rest or with no id; use --topic: {topics}'
        )
    if survey.frames:
        lines.append(
            '# TF tree; * marks a moving link. Choose with --parent-frame and --child-frame.'
        )
        tree = list(_tree(survey.frames))
        lines += tree[:_MAX_FRAMES] + [f'#   and {len(tree) - _MAX_FRAMES} more'] * (
            len(tree) > _MAX_FRAMES
        )
    lines += [f'# {note}' for note in survey.notes]
    return '\n'.join(map(_printable, lines))


def parameter_file(survey: Survey) -> str:
    """Give a stream to each useful rotation, or to all of them if none is."""
    rotations = [each for each in survey.rotations if each.is_useful] or survey.rotations
    if not rotations:
        notes = map(_printable, survey.notes[:1])
        raise UserError('; '.join(('found no rotation to write settings for', *notes)))
    streams: dict[str, Rotation] = {}
    for rotation in rotations:
        streams[distinct_name(rotation.found.name, streams)] = rotation
    lines = [
        '# Written by rot_axis_angle inspect, for the node, convert, plot and replay.',
        '/**:',
        '  ros__parameters:',
        f'    streams: {yaml_value(list(streams))}',
    ]
    for name, rotation in streams.items():
        settings: dict[str, object] = {
            'topic': rotation.found.topic_name,
            'type': rotation.found.topic.ros2_type,
        }
        if not MESSAGE_TYPE.accepts(settings['type']):  # ROS 1 allows more names
            del settings['type']
        settings.update(rotation.settings)
        lines += ['', *(f'    # {_printable(line)}' for line in _description(rotation))]
        lines.append(f'    {yaml_value(name)}:')
        lines += [f'      {setting}: {yaml_value(value)}' for setting, value in settings.items()]
    return '\n'.join([*lines, ''])


def _flags(rotation: Rotation) -> str:
    words = ['--topic', rotation.found.topic_name]
    for name, value in rotation.settings.items():
        values = [f'{each:.6g}' for each in value] if isinstance(value, tuple) else [str(value)]
        if STREAM_SETTINGS[name].flag:
            words += [flag_name(name), *([] if value is True else values)]
    return shlex.join(words)


def _description(rotation: Rotation) -> Iterator[str]:
    found, motion, log = rotation.found, rotation.motion, rotation.found.log
    fit, steps, trial = motion.fit, motion.steps, motion.trial
    seconds = (log.last_ns - log.first_ns) / 1e9
    rate = f' at {(log.count - 1) / seconds:.3g} Hz' if seconds > 0 else ''
    refused = f', {found.refused} refused' if found.refused else ''
    yield (
        f'{rotation.found.topic.type_name}: {log.count} samples{rate}{refused}, '
        f'noise {_angle(steps.noise)}, {trial.stream.refused.total()} outliers'
    )
    if motion.kind == 'one axis':
        yield (
            f'turns through {trial.highest - trial.lowest:.3g} rad about the axis '
            f'{_short(fit.axis)}, mounted at rpy {_short(fit.mounting_rpy)}; '
            f'remainder up to {_angle(fit.largest_tilt)}'
        )
    else:
        state = 'at rest' if motion.kind == 'rest' else 'free motion'
        yield f'{state}, within {_angle(fit.spread)} of its mean pose'
    if steps.gaps:
        yield f'gaps: {steps.gaps}, the longest of {steps.longest_gap:.3g} s'
    if is_to_and_fro(steps.jumps, log.count):
        yield f'jumps: {steps.jumps}; {TO_AND_FRO}'
    for advice in (each for each in trial.stream.advice if each.count and each.is_warning):
        yield f'left with these settings: {advice.text(trial.stream.settings)}'
    if 'relative_to' in found.settings:
        if fit.tilt > _TILT_OF_A_HINGE and 'correct_heading' not in found.settings:
            yield 'if these are two IMUs on a hinge, give --joint-axis and --correct-heading'
        if 'max_step' in motion.settings:
            yield 'against the outliers, give --max-step above the largest step of either sensor'
    yield from found.remarks


def _tree(frames: dict[str, Frame]) -> Iterator[str]:
    children: dict[str, list[str]] = {}
    for name, frame in sorted(frames.items(), reverse=True):
        children.setdefault(frame.parent, []).append(name)
    seen = set()
    # Roots come first. Any parent that is left after them is in a loop.
    for root in sorted(children, key=lambda name: (name in frames, name)):
        stack = [(root, 1)]
        while stack:
            name, depth = stack.pop()
            if name not in seen:
                seen.add(name)
                moves = name in frames and not frames[name].is_static
                yield f'# {"  " * min(depth, 30)}{name}{" *" * moves}'
                stack += [(child, depth + 1) for child in children.get(name, ())]


def _angle(radians: float) -> str:
    return f'{round(radians, 6):.2g} rad'


def _short(vector: tuple[float, ...]) -> str:
    return f'({", ".join(f"{round(each, 3) + 0.0:g}" for each in vector)})'


def _printable(text: str) -> str:
    """Keep a name from the bag from breaking its line, or from controlling the terminal."""
    return ''.join(each if each.isprintable() else repr(each)[1:-1] for each in text)
