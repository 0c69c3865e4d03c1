"""The rotations of the TF tree. It follows tf2's rules, and needs no ROS.

A link is the history of a child frame in its parent, and is named by the child frame.

A robot may publish many links that no stream reads. To save time, their transforms are neither
checked nor stored. The messages wait in a backlog instead, from which a link gets its history if
the tree changes so that a stream needs it.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches

from ..core.errors import InvalidRotation
from ..core.formulas import conjugate, multiply
from ..core.quaternion import QuaternionXyzw
from ..tracking.clock import is_step_back
from .rotation_history import HISTORY_NS, MAX_HISTORY, RotationHistory
from .transforms import NANOSEC, NUMBERS_PER_TRANSFORM, SEC, Frames, Numbers, checked_transform

# These bound the memory if frames keep getting new names, or come in ever new combinations.
MAX_LINKS = 5000
_MAX_LAYOUTS = 200
_LINKS_DROPPED_AT_ONCE = MAX_LINKS // 10
# Comparing all stamps takes too long to do it each time, so a backlog drops messages in blocks.
_BACKLOG_BLOCK = 64
_FRAMES_IN_LOOP_TEXT = 10
_IDENTITY = (0.0, 0.0, 0.0, 1.0)

# A message's numbers, and its time of arrival under restamp. A record would be slower to make.
_Deferred = tuple[Numbers, int | None]


class Link(RotationHistory):
    """The history of one child frame, which also notices if its publisher's clock steps back."""

    __slots__ = ('_late_ns', '_newest_ns')

    def __init__(self, is_static: bool, stamp: int, parent: str, xyzw: QuaternionXyzw) -> None:
        super().__init__(is_static, stamp, parent, xyzw)
        self._late_ns = 0  # the stamp that `shows_step_back` was last given
        self._newest_ns = 0  # the newest stamp of the history at that moment

    def shows_step_back(self, stamp: int) -> bool:
        """Note a stamp that may be late, and tell whether the clock has stepped back.

        One late transform is inserted, as in tf2. A second one that follows on from it, with
        nothing newer between them, shows a step back: 5.0, 5.1, 4.7, 4.8.
        """
        late_ns = self._late_ns
        newest_ns = self.stamps[-1]
        has_advanced = newest_ns != self._newest_ns
        self._late_ns = stamp
        self._newest_ns = newest_ns
        if has_advanced or not late_ns < stamp < newest_ns:
            return False
        seconds_back = (self.stamps[-2] - late_ns) / 1e9
        period = (stamp - late_ns) / 1e9
        return is_step_back(seconds_back, period)


@dataclass(slots=True)
class _Transform:
    """The place of one transform in a message."""

    start: int  # of its numbers
    parent: str
    child: str
    has_valid_frames: bool


class _Layout:
    """The messages that have the same frames in the same order, as those of one publisher do."""

    def __init__(self, frames: Frames) -> None:
        self.transforms = [
            _Transform(
                start=NUMBERS_PER_TRANSFORM * index,
                parent=parent,
                child=child,
                has_valid_frames=parent != '' and child != '' and parent != child,
            )
            for index, (parent, child) in enumerate(frames)
        ]
        self.stored_at_once = self.transforms  # the others wait in the backlog
        self.version = -1  # of the tree, when `stored_at_once` was chosen
        self.backlog: deque[_Deferred] = deque(maxlen=MAX_HISTORY)

    def defer(self, numbers: Numbers, new_stamp: int | None) -> None:
        """Add a message to the backlog. Like a link, that keeps no repeated or very old stamps."""
        backlog = self.backlog
        message = numbers, new_stamp
        if backlog:
            last_numbers, _ = backlog[-1]
            # This quick test spares most messages the comparison of all their stamps.
            may_repeat = new_stamp or numbers[NANOSEC] == last_numbers[NANOSEC]
            if may_repeat and not any(self._intervals_ns(backlog[-1], message)):
                backlog.pop()
        backlog.append(message)
        if len(backlog) % _BACKLOG_BLOCK == 0:
            self._drop_old_blocks()

    def _drop_old_blocks(self) -> None:
        backlog = self.backlog
        while max(self._intervals_ns(backlog[_BACKLOG_BLOCK - 1], backlog[-1])) > HISTORY_NS:
            for _ in range(_BACKLOG_BLOCK):
                backlog.popleft()

    def _intervals_ns(self, old: _Deferred, new: _Deferred) -> Iterator[int]:
        """Yield how far apart in time two messages are, for each of their transforms."""
        old_numbers, old_arrival_ns = old
        new_numbers, new_arrival_ns = new
        if old_arrival_ns is not None and new_arrival_ns is not None:
            yield abs(new_arrival_ns - old_arrival_ns)
            return
        for transform in self.transforms:
            start = transform.start
            seconds = new_numbers[start + SEC] - old_numbers[start + SEC]
            nanoseconds = new_numbers[start + NANOSEC] - old_numbers[start + NANOSEC]
            yield abs(seconds * 1_000_000_000 + nanoseconds)


class TfTree:
    """Stores transforms, and gives the rotation between two frames, like tf2's BufferCore."""

    def __init__(self, rewind_reset: float, restamp: bool) -> None:
        self.links: dict[str, Link] = {}  # by child frame
        self.invalid: dict[str, InvalidRotation] = {}  # in the latest message, by child frame
        self.repeated: list[str] = []  # the child frames whose stamp the latest message repeats
        self.rewinds = 0  # how often the moving links were cleared
        self.version = 0  # grows whenever a path may have changed
        self._rewind_ns = rewind_reset * 1e9
        self._restamp = restamp
        self._watched: list[tuple[str, str]] = []  # the parent and child frame of each stream
        self._needed: set[str] = set()  # the frames that are or were above a stream's frame
        self._layouts: dict[Frames, _Layout] = {}

    def watch(self, parent: str, child: str) -> None:
        """Note that a stream reads the rotation between two frames. Call it before `add`."""
        self._watched.append((parent, child))

    # Storing transforms

    def add(
        self, frames: Frames, numbers: Numbers, arrival_ns: int | None, is_static: bool
    ) -> None:
        """Take in one message, as `flattened` gives it. `is_static` is for /tf_static."""
        self.invalid = {}
        self.repeated = []
        version_before = self.version
        rewinds_before = self.rewinds
        new_stamp = arrival_ns if self._restamp else None
        layout = _Layout(frames) if is_static else self._layout_of(frames)
        self._store(layout.stored_at_once, numbers, new_stamp, is_static)
        if len(layout.stored_at_once) < len(frames):
            if self.rewinds != rewinds_before:  # the links that were left out are cleared too
                self.add(frames, numbers, arrival_ns, is_static)
                return
            layout.defer(numbers, new_stamp)
        if self.version != version_before:
            self._catch_up_on_needed()

    def _store(
        self, transforms: list[_Transform], numbers: Numbers, new_stamp: int | None, is_static: bool
    ) -> None:
        links = self.links
        for transform in transforms:
            parent = transform.parent
            child = transform.child
            try:
                stamp, xyzw = checked_transform(numbers, transform.start, new_stamp)
                if not transform.has_valid_frames:
                    raise InvalidRotation('bad frame', f'its parent is {parent!r}')
            except InvalidRotation as refusal:
                detail = f'the transform of {child!r} is ignored: {refusal.detail}'
                self.invalid[child] = InvalidRotation(refusal.cause, detail)
                continue
            link = links.get(child)
            if link is None or is_static or link.is_static:
                self._replace(child, Link(is_static, stamp, parent, xyzw))
            elif stamp > link.stamps[-1] and parent == link.parents[-1]:  # the usual case
                link.insert(stamp, parent, xyzw)
            elif link.stamps[-1] - stamp > self._rewind_ns or link.shows_step_back(stamp):
                self._rewind(child)
                self._replace(child, Link(is_static, stamp, parent, xyzw))
            else:  # a new parent, or a stamp that is repeated or a little late
                if parent != link.parents[-1]:
                    self.version += 1
                if stamp == link.stamps[-1]:
                    self.repeated.append(child)
                link.insert(stamp, parent, xyzw)

    def _replace(self, child: str, link: Link) -> None:
        self.links[child] = link
        self.version += 1
        if len(self.links) > MAX_LINKS:
            self._drop_links()

    def _drop_links(self) -> None:
        """Make room. Unwatched links go first, and of those the moving ones, which come again."""
        watched = self._watched_links()
        in_order = sorted(
            self.links, key=lambda frame: (frame in watched, self.links[frame].is_static)
        )
        for frame in in_order[:_LINKS_DROPPED_AT_ONCE]:
            del self.links[frame]

    def _rewind(self, child: str) -> None:
        """Clear all moving links, because the time of this one went back, as in a looping bag."""
        if child not in self._watched_links():  # a link that no stream uses affects no other
            return
        moving = [frame for frame, link in self.links.items() if not link.is_static]
        for frame in moving:
            del self.links[frame]
        self._layouts.clear()
        self.rewinds += 1

    def _watched_links(self) -> set[str]:
        links = set()
        for parent, child in self._watched:
            links.update(self.needed_links(parent, child))
        return links

    # The backlog of the links that no stream needs

    def _layout_of(self, frames: Frames) -> _Layout:
        layout = self._layouts.get(frames)
        if layout is None:
            if len(self._layouts) == _MAX_LAYOUTS:
                self._catch_up(set(self.links) - self._needed)
                self._layouts.clear()
            layout = _Layout(frames)
            self._layouts[frames] = layout
        if layout.version != self.version:
            layout.version = self.version
            layout.stored_at_once = [each for each in layout.transforms if not self._can_wait(each)]
        return layout

    def _can_wait(self, transform: _Transform) -> bool:
        """Tell whether a transform neither changes the shape of the tree nor is needed."""
        link = self.links.get(transform.child)
        if link is None or link.is_static:
            return False
        return link.parents[-1] == transform.parent and transform.child not in self._needed

    def _catch_up_on_needed(self) -> None:
        """Climb from the streams' frames, and give each newly needed link its history.

        An earlier parent is needed too, since the latest common time may lie before a change.
        """
        needed_before = self._needed
        needed: set[str] = set()
        level = {frame for pair in self._watched for frame in pair}
        while level:
            needed |= level
            self._catch_up(level - needed_before)
            links = [self.links[frame] for frame in level if frame in self.links]
            parents = {parent for link in links for parent in link.parents}
            level = parents - needed
        if needed - needed_before:
            self._needed = needed | (needed_before & self.links.keys())
            self.version += 1

    def _catch_up(self, children: set[str]) -> None:
        """Store what the backlogs hold for the moving links of these child frames."""
        if not children:
            return
        for layout in self._layouts.values():
            for transform in layout.transforms:
                if transform.child in children and transform.has_valid_frames:
                    self._store_backlog(layout, transform)

    def _store_backlog(self, layout: _Layout, transform: _Transform) -> None:
        link = self.links.get(transform.child)
        if link is None or link.is_static:
            return
        for numbers, new_stamp in layout.backlog:
            with suppress(InvalidRotation):
                stamp, xyzw = checked_transform(numbers, transform.start, new_stamp)
                link.insert(stamp, transform.parent, xyzw)

    # Looking up paths and rotations

    def ancestors(self, frame: str) -> list[str]:
        """Return the frame and those that are now above it. In a loop, the last one is a repeat."""
        chain = {frame: None}  # a set that keeps its order
        while frame in self.links:
            frame = self.links[frame].parents[-1]
            if frame in chain:
                return [*chain, frame]
            chain[frame] = None
        return list(chain)

    def path(self, parent: str, child: str) -> list[str] | None:
        """Return the links that now connect two frames, or None if they are not connected."""
        from_child = self.ancestors(child)
        from_parent = self.ancestors(parent)
        if parent in from_child:
            return from_child[: from_child.index(parent)]
        if child in from_parent:
            return from_parent[: from_parent.index(child)]
        have_same_root = from_child[-1] == from_parent[-1]
        if not have_same_root or _has_loop(from_child) or _has_loop(from_parent):
            return None
        return sorted(set(from_child) ^ set(from_parent))  # all below their common ancestor

    def needed_links(self, parent: str, child: str) -> list[str]:
        """Return the path, or while there is none, the links that may become part of it."""
        path = self.path(parent, child)
        if path:
            return path
        return self.ancestors(child) + self.ancestors(parent)

    def rotation(self, parent: str, child: str, time_ns: int) -> QuaternionXyzw | None:
        """Return the child's rotation in the parent, or None if they were not connected then."""
        child_in = {child: _IDENTITY}  # the child's rotation in each frame above it
        for frame, child_in_frame in self._walk_up(child, time_ns):
            if frame == parent:
                return child_in_frame
            child_in.setdefault(frame, child_in_frame)
        for frame, parent_in_frame in self._walk_up(parent, time_ns):
            if frame in child_in:
                return multiply(conjugate(parent_in_frame), child_in[frame])
        return None

    def _walk_up(self, frame: str, time_ns: int) -> Iterator[tuple[str, QuaternionXyzw]]:
        """Yield each frame above this one at that time, with this one's rotation in it."""
        product = _IDENTITY
        for _ in self.links:  # only a loop is longer
            link = self.links.get(frame)
            if link is None:
                return
            found = link.at(time_ns)
            if found is None:
                return
            frame, xyzw = found
            product = multiply(xyzw, product)
            yield frame, product

    def explain(self, parent: str, child: str) -> str:
        """Say why there is no path between two frames."""
        parents = {link.parents[-1] for link in self.links.values()}
        known = sorted(parents | self.links.keys())
        for frame in (child, parent):
            if frame not in known:
                nearest = get_close_matches(frame, known, n=3, cutoff=0)
                names = ', '.join(map(repr, nearest)) or 'none'
                return f'TF has no frame {frame!r}; the nearest known frames are {names}'
        from_child = self.ancestors(child)
        from_parent = self.ancestors(parent)
        for chain in (from_child, from_parent):
            if _has_loop(chain):
                loop = chain[chain.index(chain[-1]) :]
                names = ' -> '.join(map(repr, loop[:_FRAMES_IN_LOOP_TEXT]))
                return f'the TF tree has a loop: {names}'
        return (
            f'{child!r} and {parent!r} are in separate TF trees, whose roots are '
            f'{from_child[-1]!r} and {from_parent[-1]!r}; publish a transform that joins them'
        )


def _has_loop(ancestors: list[str]) -> bool:
    return ancestors.count(ancestors[-1]) > 1
