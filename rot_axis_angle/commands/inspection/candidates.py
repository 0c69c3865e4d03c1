"""Lists where a message type may hold rotations, and the ways in which each could be read."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...core.formats import MATRIX_SIZES
from ...inputs.multi_array import is_multi_array
from ...inputs.rotation_search import (
    angle_names,
    is_quaternion,
    is_vector,
    join_path,
    rotation_fields,
)
from ...messages.description import FieldType

_EULER_NAME = re.compile(r'rpy|euler', re.IGNORECASE)
_VECTOR_NAME = re.compile(r'rvec|rot(ation)?_?vec', re.IGNORECASE)
_ROTATION_NAME = re.compile(r'rot|matrix|quat|dcm|orient|attitude|(\b|_)q$', re.IGNORECASE)
_QUATERNION_FIELD = re.compile(r'(\w*?)([x1])(_\w+|)')
# The fields that tell the elements of a list apart, the best first.
_KEY_NAMES = ('child_frame_id', r'(marker_|tag_)?ids?', r'(\w+_)?names?', r'label', r'\w+_ids?')


class Reading(NamedTuple):
    """Settings that may read a rotation, and what the data cannot confirm about them."""

    settings: dict[str, object]
    to_confirm: str = ''
    is_guess: bool = False  # no name points to a rotation, so a refusal is not worth a note


class Candidate(NamedTuple):
    field: str  # inside a list, {} stands for the choice of the element
    readings: list[Reading]  # the most likely first


class ListCandidate(NamedTuple):
    field: str
    keys: list[str]  # in the elements
    parallel_keys: list[str]  # lists beside this one
    candidates: list[Candidate]


def find_candidates(
    part: FieldType, topic: str, path: str = '', owner: FieldType | None = None
) -> Iterator[Candidate | ListCandidate]:
    # The topic's name is the only hint for a plain vector or MultiArray.
    name = path.rpartition('.')[2] if path not in ('', 'vector') else topic
    if readings := _readings(part, name, owner):
        yield Candidate(path, readings)
    elif part.element is not None and '{}' in path:
        yield from find_candidates(part.element, topic, f'{path}[0]')
    elif part.element is not None:
        inner = find_candidates(part.element, topic, f'{path}[{{}}]')
        if candidates := [each for each in inner if isinstance(each, Candidate)]:
            beside = owner.fields.items() if owner else ()
            parallel = [name for name, each in beside if each.element and _is_key(each.element)]
            yield ListCandidate(path, _ranked(_keys(part.element)), _ranked(parallel), candidates)
    else:
        if names := angle_names(part):
            field = ', '.join(join_path(path, each) for each in names)
            yield Candidate(field, _angle_readings('euler_sxyz'))
        elif part.has('float', 'x', 'y', 'theta'):
            yield Candidate(join_path(path, 'theta'), [Reading({'format': 'angle'})])
        if names := _quaternion_names(part):
            field = ', '.join(join_path(path, each) for each in names)
            doubt = f'that {names[-1]} is the w of the quaternion' if 'w' not in names[-1] else ''
            yield Candidate(field, [Reading({'format': 'quaternion_xyzw'}, doubt)])
        for field, each in rotation_fields(part):
            yield from find_candidates(each, topic, join_path(path, field), part)


def _readings(part: FieldType, name: str, owner: FieldType | None) -> list[Reading]:
    if is_quaternion(part):
        if owner is None or 'orientation_covariance' not in owner.fields:
            return [Reading({})]
        doubt = 'that the orientation is good, since its covariance marks it as missing'
        return [Reading({}), Reading({'ignore_covariance': True}, doubt)]
    numbers = part.part('data') if is_multi_array(part) else part
    is_floats = numbers.element is not None and numbers.element.name == 'float'
    sizes = {3} if is_vector(part) else {numbers.length} if is_floats else set()
    if sizes == {None}:
        is_likely = numbers is not part or _ROTATION_NAME.search(name)
        sizes = {3, 4, *MATRIX_SIZES} if is_likely else {3}

    readings = []
    if sizes & set(MATRIX_SIZES):
        doubt = 'that the matrix is row-major; if it is not, set format to column_major'
        readings += [Reading({}, doubt), Reading({'format': 'column_major'})]
    if 4 in sizes:
        w_first = 'wxyz' in name or (owner is not None and owner.name.startswith('px4_msgs/'))
        order, other = ('wxyz', 'xyzw') if w_first else ('xyzw', 'wxyz')
        doubt = f'the order of the quaternion, which may also be quaternion_{other}'
        is_guess = not _ROTATION_NAME.search(name)
        readings.append(Reading({'format': f'quaternion_{order}'}, doubt, is_guess))
    if 3 in sizes and _EULER_NAME.search(name):
        readings += _angle_readings('euler_sxyz')
    elif 3 in sizes and _VECTOR_NAME.search(name):
        readings += _angle_readings('rotation_vector')[:1]  # unwrapped ones exceed a whole turn
    return readings


def _quaternion_names(part: FieldType) -> tuple[str, ...]:
    """Return four plain fields such as qx, qy, qz and q0, in the order x, y, z, w."""
    for match in filter(None, map(_QUATERNION_FIELD.fullmatch, part.fields)):
        start, letter, end = match.groups()
        vector = [start + each + end for each in ('123' if letter == '1' else 'xyz')]
        for w in (f'{start}w{end}', f'{start}0{end}', f'{start}4{end}', 'w'):
            if part.has('float', *vector, w) and _ROTATION_NAME.search(start.rstrip('_') + end):
                return *vector, w
    return ()


def _angle_readings(format: str) -> list[Reading]:
    order = 'the order of the angles, and ' if format.startswith('euler') else ''
    return [
        Reading({'format': format}, f'{order}that the unit is radians and not degrees'),
        Reading({'format': format, 'degrees': True}, f'{order}that the unit is degrees'),
    ]


def _is_key(part: FieldType) -> bool:
    return part.name in ('integer', 'string')


def _keys(part: FieldType, path: str = '') -> list[str]:
    if part.element is not None:
        return _keys(part.element, f'{path}[0]')
    if _is_key(part):
        return [path]
    fields = part.fields.items()
    return [
        key
        for name, each in fields
        if name != 'header'
        for key in _keys(each, join_path(path, name))
    ]


def _ranked(keys: list[str]) -> list[str]:
    names = {key: key.rpartition('.')[2].removesuffix('[0]') for key in keys}
    ranked = (key for pattern in _KEY_NAMES for key in keys if re.fullmatch(pattern, names[key]))
    return list(dict.fromkeys(ranked))
