"""Reads the rotation between two TF frames, as tf2 gives it for "the latest"."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from ..core.errors import UserError
from ..core.formulas import conjugate, multiply
from ..core.quaternion import QuaternionXyzw
from ..messages.description import FieldType, Message
from ..settings.table import StreamSettings
from ..tracking.advice import Advice
from .interface import InputTopic, MessageReader, StampedRotation
from .rotation_history import RotationHistory
from .rotation_search import is_quaternion
from .stamps import StuckStamps
from .tf_tree import TfTree
from .transforms import TF_FIELDS, flattened

TF_TYPE = 'tf2_msgs/msg/TFMessage'


def is_tf_message(message_type: FieldType) -> bool:
    transform = message_type.part('transforms').element
    return (
        transform is not None
        and transform.has_header
        and transform.has('string', 'child_frame_id')
        and transform.part('transform').part('translation').has('float', *'xyz')
        and is_quaternion(transform.part('transform').part('rotation'))
    )


@dataclass(frozen=True, slots=True)
class _Store:
    """The stores of streams that share a tree are equal, so each message is added once."""

    tree: TfTree
    is_standard: bool
    is_static: bool

    def __call__(self, message: Message, arrival_ns: int | None) -> None:
        self.tree.add(*flattened(message, self.is_standard), arrival_ns, self.is_static)


class TfInput:
    def __init__(self, settings: StreamSettings, tree: TfTree) -> None:
        moving, static = settings.input_topics
        self.topics: tuple[InputTopic, ...] = (
            InputTopic(moving, TF_TYPE, 'reliable'),
            InputTopic(static, TF_TYPE, 'reliable', latched=True),
        )
        self._parent, self._child = (
            settings.parent_frame.lstrip('/'),
            settings.child_frame.lstrip('/'),
        )
        self._tree, self._restamp_remedy = tree, settings.remedy('restamp', 'true')
        self._stuck_stamps = StuckStamps()
        self.advice: Sequence[Advice] = (self._stuck_stamps,)
        tree.watched.append((self._parent, self._child))
        self._version = self._rewinds = self._observed_ns = -1
        self._path: list[str] | None = None
        self._moving: list[str] = []
        self._sides: list[list[RotationHistory]] = []  # the links above the child, and the parent
        self._last_ns: int | None = None
        self._last_static: QuaternionXyzw | None = None

    def reader(self, topic: InputTopic, message_type: FieldType) -> MessageReader:
        if not is_tf_message(message_type):
            raise UserError(f'TF frames are read from {TF_TYPE}, not from {message_type.name}')
        is_standard = message_type.name == TF_TYPE
        store = _Store(self._tree, is_standard, topic.latched)
        return MessageReader(self._read, TF_FIELDS, store, names_numbers=not is_standard)

    def problem(self) -> str:
        self._find_path()
        if self._path is None:
            return self._tree.explain(self._parent, self._child)
        if not self._moving:
            return ''
        slowest = min(self._moving, key=lambda frame: self._tree.links[frame].stamps[-1])
        seconds = self._tree.links[slowest].stamps[-1] / 1e9
        problem = f'waiting for a transform of {slowest!r} that is newer than {seconds:.3f} s'
        return f'{problem}; {self._restamp_remedy}' if self._stuck_stamps.count else problem

    def is_static(self) -> bool:
        self._find_path()
        return self._path is not None and not self._moving

    def _read(self, message: Message, tolerance: float, _: int | None) -> StampedRotation | None:
        tree = self._tree
        self._find_path()
        rotation = self._next_rotation() if self._path else None
        if rotation is None and tree.invalid:
            for frame in tree.needed_links(self._parent, self._child):
                if frame in tree.invalid:
                    raise tree.invalid[frame]
        return rotation

    def _find_path(self) -> None:
        tree = self._tree
        if self._version != tree.version:
            self._version, self._path = tree.version, tree.path(self._parent, self._child)
            self._moving = [frame for frame in self._path or () if not tree.links[frame].is_static]
            is_on_path = (self._path or []).__contains__
            self._sides = [
                [tree.links[frame] for frame in takewhile(is_on_path, tree.ancestors(end))]
                for end in (self._child, self._parent)
            ]
        if self._rewinds != tree.rewinds:
            self._rewinds, self._last_ns, self._last_static = tree.rewinds, None, None

    def _latest_rotation(self, time_ns: int) -> QuaternionXyzw | None:
        """Take the short way if no link has to be interpolated, as when one message holds all."""
        products = []
        for links in self._sides:
            x, y, z, w = 0.0, 0.0, 0.0, 1.0
            for link in links:
                if link.stamps[-1] != time_ns and not link.is_static:
                    return None
                a, b, c, d = link.quaternions[-1]
                x, y, z, w = (  # `multiply`, whose call would take as long again
                    a * w + d * x + b * z - c * y,
                    b * w + d * y + c * x - a * z,
                    c * w + d * z + a * y - b * x,
                    d * w - a * x - b * y - c * z,
                )
            products.append((x, y, z, w))
        return multiply(conjugate(products[1]), products[0])

    def _next_rotation(self) -> StampedRotation | None:
        tree, links = self._tree, self._tree.links
        time_ns = min([links[frame].stamps[-1] for frame in self._moving], default=0)
        if time_ns != self._observed_ns or any(
            frame in self._moving and links[frame].stamps[-1] == time_ns for frame in tree.repeated
        ):
            self._observed_ns = time_ns
            self._stuck_stamps.observe(time_ns)
        if self._moving and self._last_ns is not None and time_ns <= self._last_ns:
            return None
        xyzw = self._latest_rotation(time_ns) or tree.rotation(self._parent, self._child, time_ns)
        if xyzw is None or (not self._moving and xyzw == self._last_static):
            return None
        self._last_ns, self._last_static = time_ns, None if self._moving else xyzw
        return StampedRotation(xyzw, time_ns, self._parent, 0.0, False, self._child)
