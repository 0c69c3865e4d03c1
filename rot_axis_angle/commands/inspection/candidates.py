"""Lists where a message type may hold rotations, and the ways in which each could be read.

Only the type's structure and names are used here. `field_scan.py` tries the readings on the data.
"""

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

# In a candidate's path, this stands for the choice of a list's element, as in markers[{}].pose.
ANY_ELEMENT = '{}'

_EULER_NAME = re.compile(r'rpy|euler', re.IGNORECASE)
_VECTOR_NAME = re.compile(r'rvec|rot(ation)?_?vec', re.IGNORECASE)
_SIX_NUMBERS_NAME = re.compile(r'(rot(ation)?|ortho|orientation)_?6_?d', re.IGNORECASE)
_ROTATION_NAME = re.compile(r'rot|matrix|quat|dcm|orient|attitude|(\b|_)q$', re.IGNORECASE)
# The first of a quaternion's four fields, such as qx, q1, quat_x or x_rot.
_FIRST_COMPONENT = re.compile(r'(?P<prefix>\w*?)(?P<letter>[x1])(?P<suffix>_\w+|)')
# The fields that tell the elements of a list apart, the best first.
_KEY_NAMES = ('child_frame_id', r'(marker_|tag_)?ids?', r'(\w+_)?names?', r'label', r'\w+_ids?')


class Reading(NamedTuple):
    """Settings that may read a rotation, and what the data cannot confirm about them."""

    settings: dict[str, object]
    to_confirm: str = ''  # follows the word "confirm" in the report
    is_guess: bool = False  # no name points to a rotation, so a refusal is not worth a note
    is_quaternion_message: bool = False


class Candidate(NamedTuple):
    """A field that may hold a rotation."""

    field: str  # a value for the `field` setting; inside a list, it contains ANY_ELEMENT
    readings: list[Reading]  # the most likely first


class ListCandidate(NamedTuple):
    """A list whose elements may hold rotations. A key is a field that may identify an element."""

    field: str
    keys: list[str]  # inside each element, as id is in a MarkerArray; the best first
    parallel_keys: list[str]  # lists beside this one, such as marker_ids beside poses
    candidates: list[Candidate]  # inside each element


def find_candidates(
    part: FieldType, topic: str, path: str = '', owner: FieldType | None = None
) -> Iterator[Candidate | ListCandidate]:
    """Yield the candidates in a message type, or in the `part` of one that `path` leads to.

    `owner` is the message that has this part as a field.
    """
    # The topic's name is the only hint for a plain vector or MultiArray.
    name = topic if path in ('', 'vector') else path.rpartition('.')[2]
    if readings := _readings(part, name, owner):
        yield Candidate(path, readings)
    elif part.element is None:
        yield from _in_separate_numbers(part, path)
        for field, field_type in rotation_fields(part):
            yield from find_candidates(field_type, topic, join_path(path, field), owner=part)
    elif ANY_ELEMENT in path:  # of a list inside another list, only the first element is tried
        yield from find_candidates(part.element, topic, f'{path}[0]')
    else:
        yield from _in_list(part.element, topic, path, owner)


def _in_separate_numbers(message: FieldType, path: str) -> Iterator[Candidate]:
    """Yield the rotations that have a field for each number, such as roll, pitch and yaw."""

    def field(*names: str) -> str:
        return ', '.join(join_path(path, name) for name in names)

    if angles := angle_names(message):
        yield Candidate(field(*angles), _euler_readings())
    elif message.has('float', 'x', 'y', 'theta'):  # as in geometry_msgs/msg/Pose2D
        yield Candidate(field('theta'), [Reading({'format': 'angle'})])

    if components := _quaternion_names(message):
        w_name = components[-1]
        doubt = '' if 'w' in w_name else f'that {w_name} is the w of the quaternion'
        yield Candidate(field(*components), [Reading({'format': 'quaternion_xyzw'}, doubt)])


def _quaternion_names(message: FieldType) -> tuple[str, ...]:
    """Return four plain fields such as qx, qy, qz and q0, in the order x, y, z, w, or none."""
    for name in message.fields:
        match = _FIRST_COMPONENT.fullmatch(name)
        if match is None:
            continue
        prefix, first_letter, suffix = match.groups()
        if not _ROTATION_NAME.search(prefix.rstrip('_') + suffix):
            continue
        letters = '123' if first_letter == '1' else 'xyz'
        xyz = [prefix + letter + suffix for letter in letters]
        for w in (f'{prefix}w{suffix}', f'{prefix}0{suffix}', f'{prefix}4{suffix}', 'w'):
            if message.has('float', *xyz, w):
                return *xyz, w
    return ()


def _in_list(
    element: FieldType, topic: str, path: str, owner: FieldType | None
) -> Iterator[ListCandidate]:
    """Yield the list at `path`, if its elements have any candidates."""
    inner = find_candidates(element, topic, f'{path}[{ANY_ELEMENT}]')
    candidates = [candidate for candidate in inner if isinstance(candidate, Candidate)]
    if not candidates:
        return
    siblings = owner.fields if owner else {}
    parallel_keys = [
        name for name, sibling in siblings.items() if sibling.element and _is_key(sibling.element)
    ]
    yield ListCandidate(
        field=path,
        keys=_best_keys(_keys(element)),
        parallel_keys=_best_keys(parallel_keys),
        candidates=candidates,
    )


def _readings(part: FieldType, name: str, owner: FieldType | None) -> list[Reading]:
    """Return the ways in which a part as a whole could be a rotation, the most likely first."""
    if is_quaternion(part):
        return _quaternion_message_readings(owner)
    sizes = _possible_sizes(part, name)
    readings = []
    if 6 in sizes and _SIX_NUMBERS_NAME.search(name):  # any other six numbers may be a twist
        doubt = 'the layout, which may also be two_columns or two_columns_interleaved'
        readings.append(Reading({'format': 'two_rows'}, doubt))
    if sizes.intersection(MATRIX_SIZES):
        readings += _matrix_readings()
    if 4 in sizes:
        readings.append(_four_numbers_reading(name, owner))
    if 3 in sizes:
        readings += _three_numbers_readings(name)
    return readings


def _possible_sizes(part: FieldType, name: str) -> set[int]:
    """Return the counts of numbers for which a part is worth trying as a rotation."""
    if is_vector(part):
        return {3}
    numbers = part.part('data') if is_multi_array(part) else part
    if numbers.element is None or numbers.element.name != 'float':
        return set()
    if numbers.length is not None:
        return {numbers.length}
    if is_multi_array(part) or _ROTATION_NAME.search(name):
        return {3, 4, 6, *MATRIX_SIZES}
    return {3}


def _quaternion_message_readings(owner: FieldType | None) -> list[Reading]:
    """Read x, y, z and w as they are. Failing that, overrule an Imu that marks them as missing."""
    readings = [Reading({}, is_quaternion_message=True)]
    if owner is not None and 'orientation_covariance' in owner.fields:
        doubt = 'that the orientation is good, since its covariance marks it as missing'
        readings.append(Reading({'ignore_covariance': True}, doubt, is_quaternion_message=True))
    return readings


def _matrix_readings() -> list[Reading]:
    """Read by rows, or by columns if that is refused, as a 4x4 with a translation would be."""
    doubt = 'that the matrix is row-major; if it is not, set format to column_major'
    return [Reading({}, doubt), Reading({'format': 'column_major'})]


def _four_numbers_reading(name: str, owner: FieldType | None) -> Reading:
    """Read a quaternion in ROS's order, unless its name or PX4's convention puts w first."""
    is_px4 = owner is not None and owner.name.startswith('px4_msgs/')
    is_w_first = 'wxyz' in name or is_px4
    likely = 'quaternion_wxyz' if is_w_first else 'quaternion_xyzw'
    other = 'quaternion_xyzw' if is_w_first else 'quaternion_wxyz'
    return Reading(
        {'format': likely},
        to_confirm=f'the order of the quaternion, which may also be {other}',
        is_guess=not _ROTATION_NAME.search(name),
    )


def _three_numbers_readings(name: str) -> list[Reading]:
    """Go by the name alone, since any three numbers can be read as a rotation."""
    if _EULER_NAME.search(name):
        return _euler_readings()
    if _VECTOR_NAME.search(name):
        # Large numbers are no sign of degrees here: an unwrapped vector exceeds a whole turn.
        return [Reading({'format': 'rotation_vector'}, 'that the unit is radians and not degrees')]
    return []


def _euler_readings() -> list[Reading]:
    doubt = 'the order of the angles, and that the unit is'
    return [
        Reading({'format': 'euler_sxyz'}, f'{doubt} radians and not degrees'),
        Reading({'format': 'euler_sxyz', 'degrees': True}, f'{doubt} degrees'),
    ]


def _is_key(part: FieldType) -> bool:
    return part.name in ('integer', 'string')


def _keys(part: FieldType, path: str = '') -> list[str]:
    """Return the path of each integer and string in a part, except those in a header."""
    if part.element is not None:
        return _keys(part.element, f'{path}[0]')
    if _is_key(part):
        return [path]
    keys = []
    for name, field_type in part.fields.items():
        if name != 'header':
            keys += _keys(field_type, join_path(path, name))
    return keys


def _best_keys(keys: list[str]) -> list[str]:
    """Return those keys that are named like an id, the best first."""
    best = []
    for pattern in _KEY_NAMES:
        for key in keys:
            last_name = key.rpartition('.')[2].removesuffix('[0]')
            if re.fullmatch(pattern, last_name) and key not in best:
                best.append(key)
    return best
