"""The rotations of the TF tree. It follows tf2's rules, and needs no ROS."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches

from ..core.errors import InvalidRotation
from ..core.formulas import conjugate, multiply
from ..core.quaternion import QuaternionXyzw
from ..tracking.clock import is_step_back
from .rotation_history import HISTORY_NS, MAX_HISTORY, RotationHistory
from .transforms import NUMBERS_PER_TRANSFORM, Frames, Numbers, checked_transform

# These bound the memory if frames keep getting new names, or come in ever new combinations.
MAX_LINKS, _MAX_LAYOUTS = 5000, 200
_IDENTITY = (0.0, 0.0, 0.0, 1.0)
_Deferred = tuple[Numbers, int | None]  # a message, and its time of arrival under restamp


class _Layout:
    """The messages that have the same frames.

    Links that no stream can need are neither checked nor stored. Their messages wait in `backlog`,
    in case the tree changes.
    """

    def __init__(self, frames: Frames) -> None:
        self.transforms = [(NUMBERS_PER_TRANSFORM * n, *each) for n, each in enumerate(frames)]
        self.version = -1  # of the tree, when `urgent` was chosen
        self.urgent = self.transforms
        self.backlog: deque[_Deferred] = deque(maxlen=MAX_HISTORY)

    def defer(self, numbers: Numbers, new_stamp: int | None) -> None:
        """Keep what the links' histories would: no repeated stamps, and none that are too old."""
        backlog = self.backlog
        may_repeat = backlog and (new_stamp or numbers[1] == backlog[-1][0][1])
        if may_repeat and not any(self._ages(backlog[-1], (numbers, new_stamp))):
            backlog.pop()
        backlog.append((numbers, new_stamp))
        if len(backlog) % 64 == 0:  # comparing all stamps takes too long to do it each time
            while max(self._ages(backlog[63], backlog[-1])) > HISTORY_NS:
                for _ in range(64):
                    backlog.popleft()

    def _ages(self, old: _Deferred, new: _Deferred) -> Iterator[int]:
        (first, first_ns), (second, second_ns) = old, new
        if first_ns is not None and second_ns is not None:
            return iter([abs(second_ns - first_ns)])
        return (
            abs((second[at] - first[at]) * 1_000_000_000 + second[at + 1] - first[at + 1])
            for at, _, _ in self.transforms
        )


class TfTree:
    def __init__(self, rewind_reset: float, restamp: bool) -> None:
        self.links: dict[str, RotationHistory] = {}  # by child frame
        self.invalid: dict[str, InvalidRotation] = {}  # in the latest message, by child frame
        self.repeated: list[str] = []  # the child frames whose stamp the latest message repeats
        self.watched: list[tuple[str, str]] = []  # the parent and child frame of each stream
        self.rewinds = 0
        self.version = 0  # grows whenever a path may have changed
        self._rewind_ns, self._restamp = rewind_reset * 1e9, restamp
        self._layouts: dict[Frames, _Layout] = {}
        self._needed: set[str] = set()  # the frames that are or were above a stream's frame

    def add(
        self, frames: Frames, numbers: Numbers, arrival_ns: int | None, is_static: bool
    ) -> None:
        self.invalid, self.repeated = {}, []
        links, version, new_stamp = self.links, self.version, arrival_ns if self._restamp else None
        layout = _Layout(frames) if is_static else self._layout_of(frames)
        rewinds = self.rewinds
        for start, parent, child in layout.urgent:
            try:
                stamp, xyzw = checked_transform(numbers, start, new_stamp)
                if parent == child or not parent or not child:
                    raise InvalidRotation('bad frame', f'its parent is {parent!r}')
            except InvalidRotation as refusal:
                detail = f'the transform of {child!r} is ignored: {refusal.detail}'
                self.invalid[child] = InvalidRotation(refusal.cause, detail)
                continue
            link = links.get(child)
            if link is None or is_static or link.is_static:
                self._replace(child, RotationHistory(is_static, stamp, parent, xyzw))
            elif stamp > link.stamps[-1] and parent == link.parents[-1]:  # the usual case
                link.insert(stamp, parent, xyzw)
            elif link.stamps[-1] - stamp > self._rewind_ns or _has_stepped_back(link, stamp):
                self._rewind(child)
                self._replace(child, RotationHistory(is_static, stamp, parent, xyzw))
            else:
                self.version += parent != link.parents[-1]
                if stamp == link.stamps[-1]:
                    self.repeated.append(child)
                link.insert(stamp, parent, xyzw)
        if len(layout.urgent) < len(frames):
            if rewinds != self.rewinds:  # the links that were left out have been cleared too
                self.add(frames, numbers, arrival_ns, is_static)
                return
            layout.defer(numbers, new_stamp)
        if version != self.version:
            self._catch_up_on_needed()

    def _layout_of(self, frames: Frames) -> _Layout:
        layout = self._layouts.get(frames)
        if layout is None:
            if len(self._layouts) == _MAX_LAYOUTS:
                self._catch_up(set(self.links) - self._needed)
                self._layouts.clear()
            self._layouts[frames] = layout = _Layout(frames)
        if layout.version != self.version:
            layout.version = self.version
            layout.urgent = [each for each in layout.transforms if not self._can_wait(*each[1:])]
        return layout

    def _can_wait(self, parent: str, child: str) -> bool:
        link = self.links.get(child)
        is_known = link is not None and not link.is_static and link.parents[-1] == parent
        return is_known and child not in self._needed

    def _catch_up_on_needed(self) -> None:
        """An earlier parent is needed too, since the latest common time may lie before a change."""
        known, needed = self._needed, set()
        unvisited = {frame for frames in self.watched for frame in frames}
        while unvisited:
            needed |= unvisited
            self._catch_up(unvisited - known)
            links = (self.links[frame] for frame in unvisited if frame in self.links)
            unvisited = {parent for link in links for parent in link.parents} - needed
        if needed - known:
            self._needed = needed | (known & self.links.keys())
            self.version += 1

    def _catch_up(self, children: set[str]) -> None:
        for layout in self._layouts.values() if children else ():
            for start, parent, child in layout.transforms:
                link = self.links.get(child)
                if child in children and link is not None and not link.is_static:
                    for numbers, new_stamp in layout.backlog if parent and parent != child else ():
                        with suppress(InvalidRotation):
                            stamp, xyzw = checked_transform(numbers, start, new_stamp)
                            link.insert(stamp, parent, xyzw)

    def ancestors(self, frame: str) -> list[str]:
        """Return the frame and those that are now above it. In a loop, the last one is a repeat."""
        chain = {frame: None}
        while link := self.links.get(frame):
            frame = link.parents[-1]
            if frame in chain:
                return [*chain, frame]
            chain[frame] = None
        return list(chain)

    def path(self, parent: str, child: str) -> list[str] | None:
        """Return the links that now connect two frames, named by their child frames."""
        up, down = self.ancestors(child), self.ancestors(parent)
        if parent in up:
            return up[: up.index(parent)]
        if child in down:
            return down[: down.index(child)]
        if up[-1] != down[-1] or _has_loop(up) or _has_loop(down):
            return None
        return sorted({*up} ^ {*down})

    def needed_links(self, parent: str, child: str) -> list[str]:
        """Return the path, or while there is none, the links that may become part of it."""
        return self.path(parent, child) or self.ancestors(child) + self.ancestors(parent)

    def rotation(self, parent: str, child: str, time_ns: int) -> QuaternionXyzw | None:
        """Return None if the frames were not connected at that time."""
        rotations = {child: _IDENTITY}  # of the child in each frame above it
        for frame, xyzw in self._walk_up(child, time_ns):
            if frame == parent:
                return xyzw
            rotations.setdefault(frame, xyzw)
        for frame, xyzw in self._walk_up(parent, time_ns):
            if frame in rotations:
                return multiply(conjugate(xyzw), rotations[frame])
        return None

    def explain(self, parent: str, child: str) -> str:
        """Say why there is no path between two frames."""
        known = sorted({*self.links, *(link.parents[-1] for link in self.links.values())})
        for frame in (child, parent):
            if frame not in known:
                nearest = ', '.join(map(repr, get_close_matches(frame, known, 3, 0))) or 'none'
                return f'TF has no frame {frame!r}; the nearest known frames are {nearest}'
        up, down = self.ancestors(child), self.ancestors(parent)
        for chain in filter(_has_loop, (up, down)):
            loop = chain[chain.index(chain[-1]) :]
            return f'the TF tree has a loop: {" -> ".join(map(repr, loop[:10]))}'
        return (
            f'{child!r} and {parent!r} are in separate TF trees, whose roots are {up[-1]!r} and '
            f'{down[-1]!r}; publish a transform that joins them'
        )

    def _walk_up(self, frame: str, time_ns: int) -> Iterator[tuple[str, QuaternionXyzw]]:
        """Yield each frame above this one at that time, with this one's rotation in it."""
        product = _IDENTITY
        for _ in self.links:  # only a loop is longer
            link = self.links.get(frame)
            found = link and link.at(time_ns)
            if not found:
                break
            frame, xyzw = found
            product = multiply(xyzw, product)
            yield frame, product

    def _replace(self, child: str, link: RotationHistory) -> None:
        self.links[child] = link
        self.version += 1
        if len(self.links) > MAX_LINKS:
            needed = self._watched_links()
            # Moving links go first, since a static one is not sent again.
            oldest = sorted(
                self.links, key=lambda frame: (frame in needed, self.links[frame].is_static)
            )
            for frame in oldest[: MAX_LINKS // 10]:
                del self.links[frame]

    def _rewind(self, child: str) -> None:
        """Forget the earlier pass of a bag. A link that no stream uses affects no other link."""
        if child in self._watched_links():
            for frame in [frame for frame, link in self.links.items() if not link.is_static]:
                del self.links[frame]
            self._layouts.clear()
            self.rewinds += 1

    def _watched_links(self) -> set[str]:
        return {link for frames in self.watched for link in self.needed_links(*frames)}


def _has_stepped_back(link: RotationHistory, stamp: int) -> bool:
    """One late transform is inserted, as in tf2. A second that follows it shows a new pass."""
    (newest, late), link.late = link.late, (link.stamps[-1], stamp)
    if not late < stamp < newest == link.stamps[-1]:
        return False
    return is_step_back((link.stamps[-2] - late) / 1e9, (stamp - late) / 1e9)


def _has_loop(chain: list[str]) -> bool:
    return chain.count(chain[-1]) > 1
