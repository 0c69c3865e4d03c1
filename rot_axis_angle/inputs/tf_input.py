"""Reads the rotation between two TF frames, as tf2 gives it for "the latest".

That is the newest time that all moving links on the path cover. If one link has come up to 3.0 s
and another up to 1.5 s, the sample is at 1.5 s, and the first link is interpolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.errors import UserError
from ..core.formulas import conjugate, multiply
from ..core.quaternion import QuaternionXyzw
from ..messages.description import FieldType, Message
from ..settings.table import StreamSettings
from ..tracking.findings import Watcher
from .interface import InputTopic, MessageReader, StampedRotation
from .rotation_search import is_quaternion
from .stamps import StuckStamps
from .tf_tree import Link, TfTree
from .transforms import TF_FIELDS, flattened

TF_TYPE = 'tf2_msgs/msg/TFMessage'


def is_tf_message(message_type: FieldType) -> bool:
    """Tell whether a type has the fields of a TFMessage, whatever its name is."""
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
    """Adds each message of a topic to the tree.

    The stores of streams that share a tree are equal, so each message is added once.
    """

    tree: TfTree
    is_standard: bool  # the type is TF_TYPE
    is_static: bool

    def __call__(self, message: Message, arrival_ns: int | None) -> None:
        frames, numbers = flattened(message, self.is_standard)
        self.tree.add(frames, numbers, arrival_ns, self.is_static)


class _Path:
    """The links between two frames. It holds until the tree's version changes."""

    def __init__(self, tree: TfTree, parent: str, child: str) -> None:
        frames = tree.path(parent, child)
        self.is_connected = frames is not None
        self.links = {frame: tree.links[frame] for frame in frames or ()}
        self.moving = {frame: link for frame, link in self.links.items() if not link.is_static}
        # The links from each end up to the common ancestor of the two.
        self._child_side = self._leading_links(tree.ancestors(child))
        self._parent_side = self._leading_links(tree.ancestors(parent))

    def _leading_links(self, ancestors: list[str]) -> list[Link]:
        links = []
        for frame in ancestors:
            if frame not in self.links:
                break
            links.append(self.links[frame])
        return links

    def newest_rotation(self, time_ns: int) -> QuaternionXyzw | None:
        """Return the rotation if no link has to be interpolated, as when one message holds all.

        This is a faster way to what `TfTree.rotation` gives.
        """
        child_in_ancestor = _newest_product(self._child_side, time_ns)
        if child_in_ancestor is None:
            return None
        parent_in_ancestor = _newest_product(self._parent_side, time_ns)
        if parent_in_ancestor is None:
            return None
        return multiply(conjugate(parent_in_ancestor), child_in_ancestor)


def _newest_product(links: list[Link], time_ns: int) -> QuaternionXyzw | None:
    """Chain the newest rotations of the links, or return None if one is not from that time."""
    x = y = z = 0.0
    w = 1.0
    for link in links:
        if link.stamps[-1] != time_ns and not link.is_static:
            return None
        a, b, c, d = link.quaternions[-1]
        x, y, z, w = (  # `multiply` written out, since its call would take as long again
            a * w + d * x + b * z - c * y,
            b * w + d * y + c * x - a * z,
            c * w + d * z + a * y - b * x,
            d * w - a * x - b * y - c * z,
        )
    return x, y, z, w


class TfInput:
    """The RotationInput of a stream with `parent_frame` and `child_frame`."""

    has_position = True  # `marker_normal` then says which transform to read

    def __init__(self, settings: StreamSettings, tree: TfTree) -> None:
        moving, static = settings.input_topics
        self.topics: tuple[InputTopic, ...] = (
            InputTopic(moving, TF_TYPE, 'reliable'),
            InputTopic(static, TF_TYPE, 'reliable', latched=True),
        )
        self._stuck_stamps = StuckStamps()
        self.watchers: Sequence[Watcher] = (self._stuck_stamps,)
        self._restamp_remedy = settings.remedy('restamp', 'true')
        self._parent = settings.parent_frame.lstrip('/')
        self._child = settings.child_frame.lstrip('/')

        self._tree = tree
        tree.watch(self._parent, self._child)
        self._path = _Path(tree, self._parent, self._child)
        self._version = tree.version  # when the path was found
        self._rewinds = tree.rewinds  # that this input has followed

        self._observed_ns = -1  # the last time that `_stuck_stamps` was given
        self._last_ns: int | None = None  # of the last sample
        self._last_static: QuaternionXyzw | None = None  # the last sample, if its path was static

    def reader(self, topic: InputTopic, message_type: FieldType) -> MessageReader:
        if not is_tf_message(message_type):
            raise UserError(f'TF frames are read from {TF_TYPE}, not from {message_type.name}')
        is_standard = message_type.name == TF_TYPE
        store = _Store(self._tree, is_standard, is_static=topic.latched)
        return MessageReader(self._read, TF_FIELDS, store, names_numbers=not is_standard)

    def problem(self) -> str:
        self._follow_tree()
        if not self._path.is_connected:
            return self._tree.explain(self._parent, self._child)
        moving = self._path.moving
        if not moving:
            return ''
        slowest = min(moving, key=lambda frame: moving[frame].stamps[-1])
        seconds = moving[slowest].stamps[-1] / 1e9
        problem = f'waiting for a transform of {slowest!r} that is newer than {seconds:.3f} s'
        return f'{problem}; {self._restamp_remedy}' if self._stuck_stamps.count else problem

    def is_static(self) -> bool:
        self._follow_tree()
        return self._path.is_connected and not self._path.moving

    def _read(
        self, message: Message, tolerance: float, arrival_ns: int | None
    ) -> StampedRotation | None:
        """Return the sample that a message has made possible. `_Store` has put it in the tree."""
        self._follow_tree()
        rotation = self._next_rotation() if self._path.links else None
        if rotation is None and self._tree.invalid:
            self._raise_refusal_on_path()
        return rotation

    def _follow_tree(self) -> None:
        """Find the path again if the tree has changed, and start afresh if time has gone back."""
        tree = self._tree
        if self._version != tree.version:
            self._version = tree.version
            self._path = _Path(tree, self._parent, self._child)
        if self._rewinds != tree.rewinds:
            self._rewinds = tree.rewinds
            self._last_ns = None
            self._last_static = None

    def _raise_refusal_on_path(self) -> None:
        """An invalid transform counts as refused only if this stream needs its link."""
        for frame in self._tree.needed_links(self._parent, self._child):
            if frame in self._tree.invalid:
                raise self._tree.invalid[frame]

    def _next_rotation(self) -> StampedRotation | None:
        """Return a sample if the path's time has advanced, or a static path has a new value."""
        moving = self._path.moving
        time_ns = min([link.stamps[-1] for link in moving.values()], default=0)
        if time_ns != self._observed_ns or self._is_repeated(time_ns):
            self._observed_ns = time_ns
            self._stuck_stamps.observe(time_ns)
        if moving and self._last_ns is not None and time_ns <= self._last_ns:
            return None
        xyzw = self._path.newest_rotation(time_ns)
        if xyzw is None:
            xyzw = self._tree.rotation(self._parent, self._child, time_ns)
        if xyzw is None:
            return None
        if not moving and xyzw == self._last_static:
            return None
        self._last_ns = time_ns
        self._last_static = None if moving else xyzw
        return StampedRotation(xyzw, time_ns, frame_id=self._parent, child_frame=self._child)

    def _is_repeated(self, time_ns: int) -> bool:
        """Tell whether the latest message repeats the stamp of a link that holds the path up."""
        for frame in self._tree.repeated:
            link = self._path.moving.get(frame)
            if link is not None and link.stamps[-1] == time_ns:
                return True
        return False
