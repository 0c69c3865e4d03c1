"""Reads the joints of a URDF.

ROS's own parser takes files that are not quite XML, and people have them. So this one also passes
over stray declarations, dashes in comments, a bare & and prefixes that no namespace declares.
"""

import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from math import isfinite, tau
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from ..core.errors import UserError
from ..core.quaternion import Vector

MAX_URDF_BYTES = 10_000_000
_TURNING_TYPES = ('revolute', 'continuous')
_XACRO_EXPRESSION = re.compile(r'\$[{(]')
_STILL_XACRO = 'is still xacro; run xacro on it, and give the result'
# Comments, declarations and literal text say nothing about joints. One with no end takes the rest.
_IGNORED = re.compile(r'<!--.*?(-->|\Z)|<\?.*?(\?>|\Z)|<!\[CDATA\[.*?(\]\]>|\Z)', re.DOTALL)
_BARE_AMPERSAND = re.compile(r'&(?!(amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)')

_Attributes = Mapping[str, str]
_JointElement = dict[str, _Attributes]  # by tag: those of <joint> itself, and of its children


class Joint(NamedTuple):
    """A revolute or continuous joint."""

    name: str
    parent: str  # link
    child: str
    axis: Vector
    rpy: Vector  # of its origin
    limits: tuple[float, float] | None

    def settings(self, is_tared: bool = False) -> dict[str, object]:
        """Return the settings of a stream that measures the child link in the parent link.

        The limits say nothing about an angle that `is_tared`, since that starts at zero anywhere.
        """
        values: dict[str, object] = {'joint_axis': self.axis, 'zero_rpy': self.rpy}
        if self.limits is not None and not is_tared:
            lower, upper = self.limits
            if 0 <= upper - lower < tau:
                return {**values, 'center_angle': (lower + upper) / 2}
        return {**values, 'unwrap': True}


class Urdf:
    """The <joint> elements directly under <robot>. A joint is checked when it is asked for."""

    def __init__(self, text: str, source: str) -> None:
        """Raise UserError for a text that is no URDF. `source` names the text in messages."""
        self.source = source
        if len(text) > MAX_URDF_BYTES:
            raise self._error(f'is over the limit of {MAX_URDF_BYTES / 1e6:g} MB')
        if '<' not in text:
            raise self._error("holds no XML; give the URDF's text, and not the name of its file")
        self._elements: dict[str, _JointElement] = {}
        for element in self._parse(text):
            name = self._text(element, 'joint', 'name')
            if name in self._elements:
                raise self._error(f'has two joints named {name!r}')
            self._elements[name] = element

    @classmethod
    def from_file(cls, path: Path) -> 'Urdf':
        try:
            with path.open('rb') as file:
                data = file.read(MAX_URDF_BYTES + 1)
        except OSError as error:
            raise UserError(f'cannot read the URDF {path}: {error.strerror}') from None
        is_too_large = len(data) > MAX_URDF_BYTES  # as Latin-1, its text is too
        return cls(data.decode('latin-1') if is_too_large else _decoded(data), str(path))

    def turning_joints(self) -> list[str]:
        """Return the names of the revolute and continuous joints, in the order of the file."""
        return [
            name
            for name, element in self._elements.items()
            if self._text(element, 'joint', 'type') in _TURNING_TYPES
        ]

    def joint(self, name: str) -> Joint:
        """Raise UserError unless there is such a joint, and it turns."""
        element = self._elements.get(name)
        if element is None:
            known = ', '.join(map(repr, self.turning_joints())) or 'none'
            raise self._error(f'has no joint {name!r}; those that turn are {known}')
        joint_type = self._text(element, 'joint', 'type')
        if joint_type not in _TURNING_TYPES:
            raise self._error(f'has {name!r} as a {joint_type!r} joint, which does not turn')
        axis = self._vector(element, 'axis', 'xyz', default='1 0 0')
        if not any(axis):
            raise self._error(f'gives the joint {name!r} an axis of zero')
        limits = None
        if joint_type == 'revolute' and 'limit' in element:
            (lower,) = self._numbers(element, 'limit', 'lower', default='0')
            (upper,) = self._numbers(element, 'limit', 'upper', default='0')
            limits = lower, upper
        return Joint(
            name,
            parent=self._text(element, 'parent', 'link'),
            child=self._text(element, 'child', 'link'),
            axis=axis,
            rpy=self._vector(element, 'origin', 'rpy', default='0 0 0'),
            limits=limits,
        )

    def _parse(self, text: str) -> list[_JointElement]:
        elements: list[_JointElement] = []
        open_tags: list[str] = []

        def start(tag: str, attributes: _Attributes) -> None:
            if tag.startswith('xacro:'):
                raise self._error(_STILL_XACRO)
            if not open_tags and tag != 'robot':
                raise self._error(f'is no URDF: it starts with <{tag}> in place of <robot>')
            if open_tags == ['robot'] and tag == 'joint':
                elements.append({tag: attributes})
            elif open_tags == ['robot', 'joint']:
                elements[-1].setdefault(tag, attributes)
            open_tags.append(tag)

        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.EndElementHandler = lambda _: open_tags.pop()
        try:
            parser.Parse(_as_xml(text).encode(errors='replace'), True)
        except expat.ExpatError as error:
            raise self._error(f'is not valid XML: {error}') from None
        return elements

    def _text(self, element: _JointElement, tag: str, attribute: str, default: str = '') -> str:
        text = element.get(tag, {}).get(attribute) or default
        if not text:
            raise self._error(f'has no <{tag} {attribute}=...> for {_describe(element)}')
        if _XACRO_EXPRESSION.search(text):
            raise self._error(_STILL_XACRO)
        return text

    def _numbers(
        self, element: _JointElement, tag: str, attribute: str, default: str
    ) -> list[float]:
        """Read as many finite numbers as the default has."""
        text = self._text(element, tag, attribute, default)
        count = len(default.split())
        with suppress(ValueError):
            numbers = [float(word) for word in text.split()]
            if len(numbers) == count and all(map(isfinite, numbers)):
                return numbers
        wanted = 'a number' if count == 1 else f'{count} numbers'
        raise self._error(
            f'needs {wanted} in <{tag} {attribute}=...> of {_describe(element)}; got {text!r}'
        )

    def _vector(self, element: _JointElement, tag: str, attribute: str, default: str) -> Vector:
        x, y, z = self._numbers(element, tag, attribute, default)
        return x, y, z

    def _error(self, problem: str) -> UserError:
        return UserError(f'{self.source} {problem}')


def _describe(element: _JointElement) -> str:
    name = element['joint'].get('name')
    return f'the joint {name!r}' if name else 'one of its joints'


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode('utf-16', errors='replace')
    try:
        return data.decode()
    except UnicodeDecodeError:  # such as a degree sign in a comment
        return data.decode('latin-1')


def _as_xml(text: str) -> str:
    """Return the text as strict XML, with the same line numbers, and no use of its own entities."""
    text = text.lstrip('\ufeff').rstrip('\0')
    text = _IGNORED.sub(lambda match: '\n' * match[0].count('\n'), text)
    return _BARE_AMPERSAND.sub('&amp;', text)
