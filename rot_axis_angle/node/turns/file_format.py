"""The JSON of a `turns_file`. What users have stored must open in every later release.

    {"format": "rot_axis_angle turns", "version": 1, "node": "/rot_axis_angle", "streams": {
      "valve": {"trust": "homed", "settings": {"unwrap": true}, "at_rest": true, "angle": 18.84,
                "axis": [0, 0, 1], "quaternion": [0, 0, 0, -1]}}}

A stream may also have `top_speed`, `zero_pose`, `euler_order` with `euler_angles`, and
`encoder_value` with `encoder_span`. One that has had no sample has only `trust` and `settings`.
"""

import json
import re
from collections.abc import Mapping
from math import hypot, inf
from typing import Any, NamedTuple, get_args

from ...core.errors import UserError
from ...core.quaternion import MAX_ANGLE
from ...pipeline.homing.saved_turns import SavedTurns
from ...pipeline.motion_state import EncoderValue, MotionState
from ...tracking.checks import require
from ...tracking.turns import Trust

MAX_BYTES = 10_000_000  # enough for tens of thousands of streams
_MARKER = 'rot_axis_angle turns'
_VERSION = 1


class Contents(NamedTuple):
    node: str  # the full name of the node that saved them
    streams: Mapping[str, SavedTurns]


def has_marker(data: bytes) -> bool:
    """Tell whether a file is one of ours, even if it is cut short or damaged further on."""
    return (
        data.lstrip().startswith(b'{')
        and re.search(rf'"format":\s*"{_MARKER}"'.encode(), data) is not None
    )


def encode(contents: Contents) -> bytes:
    streams = {name: _entry(saved) for name, saved in contents.streams.items()}
    document = {'format': _MARKER, 'version': _VERSION, 'node': contents.node, 'streams': streams}
    return f'{json.dumps(document, allow_nan=False)}\n'.encode()


def decode(data: bytes) -> Contents:
    """Read a file that has the marker. Raise UserError with words that follow the file's name."""
    if len(data) > MAX_BYTES:
        raise UserError(f'is over the limit of {MAX_BYTES / 1e6:g} MB')
    try:
        document = json.loads(data)
        version = document['version']
        if version <= _VERSION:
            streams = {name: _saved_turns(entry) for name, entry in document['streams'].items()}
            return Contents(str(document['node']), streams)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise UserError('is damaged') from None
    raise UserError(f'is from a newer release, with version {version} of the format')


def _entry(saved: SavedTurns) -> dict[str, object]:
    entry: dict[str, object] = {'trust': saved.trust, 'settings': saved.meaning}
    state = saved.state
    if state is None:
        return entry
    entry.update(
        at_rest=saved.is_at_rest,
        angle=state.angle,
        axis=state.axis,
        quaternion=state.quaternion_xyzw,
        zero_pose=state.zero_pose,
        top_speed=min(state.top_speed, MAX_ANGLE),
    )
    if state.euler_angles is not None:
        entry.update(euler_order=saved.euler_order, euler_angles=state.euler_angles)
    if state.encoder is not None:
        value, span = state.encoder
        entry.update(encoder_value=value, encoder_span=span if span < inf else None)
    return {key: value for key, value in entry.items() if value is not None}


def _saved_turns(entry: Mapping[str, Any]) -> SavedTurns:
    trust = entry['trust']
    meaning = entry['settings']
    require(trust in get_args(Trust))
    require(isinstance(meaning, dict))
    if entry.keys() == {'trust', 'settings'}:
        return SavedTurns(trust, meaning)
    require(('zero_pose' in entry) == ('zero_on_first' in meaning))
    euler_order = entry.get('euler_order', '')
    return SavedTurns(trust, meaning, _state(entry), euler_order, entry['at_rest'] is True)


def _state(entry: Mapping[str, Any]) -> MotionState:
    encoder = None
    if 'encoder_value' in entry:
        span = _number(entry['encoder_span']) if 'encoder_span' in entry else inf
        require(span > 0)
        encoder = EncoderValue(_number(entry['encoder_value']), span)
    return MotionState(
        angle=_number(entry['angle']),
        axis=_normalised(entry['axis'], 3) if 'axis' in entry else None,
        quaternion_xyzw=_normalised(entry['quaternion'], 4),
        zero_pose=_normalised(entry['zero_pose'], 4) if 'zero_pose' in entry else None,
        euler_angles=_numbers(entry['euler_angles'], 3) if 'euler_angles' in entry else None,
        encoder=encoder,
        top_speed=_number(entry.get('top_speed', 0.0)),
    )


def _number(value: Any) -> float:
    require(abs(value) <= 2 * MAX_ANGLE)  # a value, and the turns that homing has added to it
    return float(value)


def _numbers(values: Any, count: int) -> Any:
    require(len(values) == count)
    return tuple(map(_number, values))


def _normalised(values: Any, count: int) -> Any:
    numbers = _numbers(values, count)
    length = hypot(*numbers)
    require(length > 0)
    return tuple(each / length for each in numbers)
