"""Chooses `marker_normal` for a flat marker in front of a camera, whose pose flips."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.batch import distances
from ...core.quaternion import Vector
from ...core.validation import Floats
from ...tracking.clock import Clock
from ...tracking.marker import MarkerPoses, other_pose
from ..rotation_log import Block, RotationLog
from .recording import Recording
from .steps import largest_ordinary_step, rounded_up

_NORMALS = (0.0, 0.0, 1.0), (0.0, 1.0, 0.0), (1.0, 0.0, 0.0)  # the most common first
# A camera looks along z. A robot on the ground, whose jumps could pass for flips, is never there.
_WIDEST_VIEW = math.radians(70)  # from that axis
_SHARE_IN_VIEW = 0.9  # of the positions
_FEWEST_FLIPS = 4  # steps; one wild pose makes two, and may land on the other pose by chance


class Repair(NamedTuple):
    """A recording after `marker_normal`."""

    normal: Vector
    recording: Recording


class _Flips(NamedTuple):
    """The jumps that land on a marker's other pose."""

    steps: int
    largest: float  # radians
    other_jumps: int


def choose_marker_normal(recording: Recording) -> Repair | None:
    """Return the repair if most of a recording's jumps land on a marker's other pose."""
    if not (recording.steps.jumps and _is_in_view(recording.log)):
        return None
    by_normal = {normal: _find_flips(recording, normal) for normal in _NORMALS}
    normal = max(_NORMALS, key=lambda each: by_normal[each].steps)
    flips = by_normal[normal]
    if flips.steps < _FEWEST_FLIPS or flips.steps <= flips.other_jumps:
        return None
    poses = MarkerPoses(normal)
    repaired = _repaired(recording, poses)
    if not poses.mirrored:  # a slow camera's flips could be the marker's own motion
        return None
    return Repair(normal, _with_room_for_flips(recording.with_log(repaired), normal))


def _is_in_view(log: RotationLog) -> bool:
    if log.sights is None or log.sights.count != log.count:
        return False
    _, _, z, _ = log.sights.excerpt()
    return bool(np.mean(z > math.cos(_WIDEST_VIEW)) >= _SHARE_IN_VIEW)


def _blocks_with_sights(log: RotationLog) -> Iterator[tuple[Block, Floats]]:
    """Yield each block with its (3, N) lines of sight."""
    assert log.sights is not None
    for block, half_turns in zip(log.blocks(), log.sights.blocks(), strict=True):
        yield block, half_turns.xyzw[:3]


def _find_flips(recording: Recording, normal: Vector) -> _Flips:
    ordinary_step = largest_ordinary_step(recording.steps)
    flips = other_jumps = 0
    largest = 0.0
    for block, sights in _blocks_with_sights(recording.log):
        others = np.array(other_pose(tuple(block.xyzw), tuple(sights), normal))
        has_position = sights.any(axis=0)
        others = np.where(has_position, others, block.xyzw)
        own_steps = distances(block.xyzw[:, :-1], block.xyzw[:, 1:])
        other_steps = distances(block.xyzw[:, :-1], others[:, 1:])
        is_jump = own_steps > ordinary_step
        lands_on_other = other_steps < np.minimum(ordinary_step, own_steps / 2)
        is_flip = is_jump & lands_on_other
        flips += int(is_flip.sum())
        other_jumps += int((is_jump & ~is_flip).sum())
        largest = max(largest, own_steps[is_flip].max(initial=0.0))
    return _Flips(flips, largest, other_jumps)


def _repaired(recording: Recording, poses: MarkerPoses) -> RotationLog:
    """Return the rotations that a stream with this repair would accept and give."""
    clock = Clock()
    repaired = recording.log.empty_like()
    for block, sights in _blocks_with_sights(recording.log):
        samples = zip(
            block.times_ns(restamp=True),
            block.times_ns(recording.restamp),
            block.quaternions(),
            sights.T.tolist(),
            strict=True,
        )
        for arrival_ns, time_ns, detected, sight in samples:
            if any(sight):
                pose = poses.choose(detected, sight, clock.tick(time_ns))
                repaired.add(arrival_ns, time_ns, pose, position=sight)
    return repaired


def _with_room_for_flips(repaired: Recording, normal: Vector) -> Recording:
    """Raise the `max_step` that is tried above the flips that the repair has left.

    A guard knows no better which of the two poses is right. In markers_and_odometry.bag, it would
    refuse 50 good poses for them.
    """
    room = rounded_up(_find_flips(repaired, normal).largest)
    steps = replace(repaired.steps, max_step=max(repaired.steps.max_step, room))
    return repaired._replace(steps=steps)
