"""The rotations of the TF tree. It follows tf2's rules, and needs no ROS."""

from collections.abc import Iterator
from difflib import get_close_matches
from math import isnan

from ..core.errors import InvalidRotation
from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, unit_quaternion
from ..messages.description import FieldName, Message
from .rotation_history import RotationHistory
from .stamps import stamp_ns

# tf2 ignores a transform whose quaternion is further than this from unit length.
_TOLERANCE = 0.005
# Bounds the memory if frames keep getting new names.
MAX_LINKS = 5000
_IDENTITY = (0.0, 0.0, 0.0, 1.0)

TF_FIELDS: set[FieldName] = {
    ('transforms', 'header', 'stamp'),
    ('transforms', 'header', 'frame_id'),
    ('transforms', 'child_frame_id'),
    ('transforms', 'transform', 'translation'),
    ('transforms', 'transform', 'rotation'),
}


class TfTree:
    def __init__(self, rewind_reset: float, restamp: bool) -> None:
        self.links: dict[str, RotationHistory] = {}  # by child frame
        self.invalid: dict[str, InvalidRotation] = {}  # in the latest message, by child frame
        self.repeated: list[str] = []  # the child frames whose stamp the latest message repeats
        self.watched: list[tuple[str, str]] = []  # the parent and child frame of each stream
        self.rewinds = 0
        self.version = 0  # grows whenever a path may have changed
        self._rewind_ns, self._restamp = rewind_reset * 1e9, restamp

    def add_static(self, message: Message, arrival_ns: int | None) -> None:
        self.add(message, arrival_ns, is_static=True)

    def add(self, message: Message, arrival_ns: int | None, is_static: bool = False) -> None:
        self.invalid, self.repeated = {}, []
        new_stamp = arrival_ns if self._restamp else None
        for transform in message.transforms:
            header, q = transform.header, transform.transform.rotation
            parent, child = header.frame_id.lstrip('/'), transform.child_frame_id.lstrip('/')
            try:
                xyzw, _ = unit_quaternion((q.x, q.y, q.z, q.w), _TOLERANCE)
                shift = transform.transform.translation
                if any(map(isnan, (shift.x, shift.y, shift.z))):
                    raise InvalidRotation('not finite', 'its translation is NaN')
                stamp = stamp_ns(header.stamp) if new_stamp is None else new_stamp
                if parent == child or not parent or not child:
                    raise InvalidRotation('bad frame', f'its parent is {parent!r}')
            except InvalidRotation as refusal:
                detail = f'the transform of {child!r} is ignored: {refusal.detail}'
                self.invalid[child] = InvalidRotation(refusal.cause, detail)
                continue
            link = self.links.get(child)
            if link is None or is_static or link.is_static:
                self._replace(child, RotationHistory(is_static, stamp, parent, xyzw))
            elif link.stamps[-1] - stamp > self._rewind_ns:
                self._rewind(child)
                self._replace(child, RotationHistory(is_static, stamp, parent, xyzw))
            else:
                self.version += parent != link.parents[-1]
                if stamp == link.stamps[-1]:
                    self.repeated.append(child)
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
        for frame, (x, y, z, w) in self._walk_up(parent, time_ns):
            if frame in rotations:
                return multiply((-x, -y, -z, w), rotations[frame])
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
            self.links = {frame: link for frame, link in self.links.items() if link.is_static}
            self.rewinds += 1

    def _watched_links(self) -> set[str]:
        return {link for frames in self.watched for link in self.needed_links(*frames)}


def _has_loop(chain: list[str]) -> bool:
    return chain.count(chain[-1]) > 1
