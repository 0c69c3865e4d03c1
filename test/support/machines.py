"""Generated machines, each of which can be recorded again with other motion.

A machine keeps its mounting, its sensor and that sensor's troubles. Each recording has new motion
and new noise. `briskness` multiplies the speeds, and the tilt of a body that tilts.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations, find_settings

from .rotations import X, Y, Z, about, random_matrices, rebuilt, vector_jumps

SECONDS = 20


class Take(NamedTuple):
    """One recording. `truth` is the true angle, or None for a body that has no axis."""

    matrices: np.ndarray
    times: np.ndarray
    truth: np.ndarray | None
    is_wild: np.ndarray
    parent: np.ndarray | None


class Machine:
    """A subclass gives `move`, which returns the true rotations and the true angle."""

    tolerance = 0.08  # radians, beyond the noise
    rates = 25, 120  # Hz

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng([seed, *type(self).__name__.encode()])
        self.rate = np.exp(rng.uniform(*np.log(self.rates)))
        self.noise = 10 ** rng.uniform(-3.5, -2.1)
        self.mounting = random_matrices(1, rng) if rng.random() < 0.5 else np.eye(3)
        self.has_jitter, self.has_dropouts, self.has_wild_poses = rng.random(3) < 0.3
        self.parent = None
        self.build(rng)

    def build(self, rng):
        """Choose what all recordings share."""

    def record(self, briskness=1.0):
        rng = self.rng
        times = np.arange(0, SECONDS, 1 / self.rate)
        matrices, truth = self.move(times, briskness)
        matrices = self.with_noise(matrices @ self.mounting)
        is_sent = self.sent(times)
        if self.has_jitter:
            times = times + rng.uniform(-0.2, 0.2, len(times)) / self.rate
        columns = matrices, times, truth, self.parent
        sent = (None if each is None else each[is_sent] for each in columns)
        matrices, times, truth, parent = sent
        return Take(matrices, times, truth, self.spoil(matrices), parent)

    def waves(self, times, size, pace):
        """Return a new smooth motion within ±size. Its main wave has about `pace` rad/s."""
        paces = pace * self.rng.uniform([0.8, 0.3, 1.3], [1.2, 0.6, 1.7])
        phases = self.rng.uniform(0, 2 * np.pi, 3)
        return size * np.sin(np.outer(times, paces) + phases) @ [0.6, 0.25, 0.15]

    def with_noise(self, matrices):
        noise = self.rng.normal(0, self.noise, (len(matrices), 3))
        return Rotation.from_rotvec(noise).as_matrix() @ matrices

    def spoil(self, matrices):
        """Make some poses wild, in place, and return which."""
        is_wild = np.zeros(len(matrices), dtype=bool)
        if self.has_wild_poses:
            for place in self.rng.integers(20, len(matrices) - 20, 4):
                matrices[place] = matrices[place] @ self.any_turn(self.rng.uniform(1.2, np.pi))
                is_wild[place] = True
        return is_wild

    def any_turn(self, angle):
        return about(self.rng.normal(size=3), angle)

    def sent(self, times):
        is_sent = np.ones(len(times), dtype=bool)
        if self.has_dropouts:
            for start in self.rng.uniform(1, SECONDS - 1, 2):
                is_sent &= (times < start) | (times > start + self.rng.uniform(0.03, 0.15))
        return is_sent


class Hinge(Machine):
    """A door or a joint that swings, or a wheel."""

    def build(self, rng):
        self.axis = rng.normal(size=3)
        self.zero = random_matrices(1, rng)
        self.size, self.pace = rng.uniform([0.4, 0.5], [2.5, 2])
        self.speed = rng.uniform(-4, 4) if rng.random() < 0.3 else 0.0

    def move(self, times, briskness):
        angles = self.waves(times, self.size, briskness * self.pace)
        angles += briskness * self.speed * times
        return self.zero @ about(self.axis, angles), angles


class Marker(Hinge):
    """A hinge that a camera sees. Its pose flips, always by one angle, for a few frames."""

    rates = 15, 60

    def build(self, rng):
        super().build(rng)
        self.speed = 0.0
        self.flip = rng.choice([1.2, rng.uniform(1, np.pi), np.pi])
        self.flip_axis = rng.normal(size=3) if rng.random() < 0.5 else None
        self.longest_flip = rng.choice([1, 3, 8])  # frames

    def spoil(self, matrices):
        rng = self.rng
        is_wild = np.zeros(len(matrices), dtype=bool)
        for place in np.linspace(20, len(matrices) - 40, 7).astype(int):
            start = place + rng.integers(15)
            run = slice(start, start + rng.integers(self.longest_flip) + 1)
            axis = rng.normal(size=3) if self.flip_axis is None else self.flip_axis
            matrices[run] = matrices[run] @ about(axis, self.flip)
            is_wild[run] = True
        return is_wild


class Vehicle(Machine):
    """It steers, and the ground tilts it. The angle is its turn about the vertical."""

    tolerance = 0.12
    tilts = 0.01, 0.25

    def build(self, rng):
        self.tilt = rng.uniform(*self.tilts)
        self.turn = rng.uniform(2, 6)

    def move(self, times, briskness):
        headings = self.rng.uniform(-3, 3) + self.waves(times, self.turn, 0.4 * briskness)
        roll, pitch = (self.waves(times, briskness * self.tilt, pace) for pace in (2.1, 1.4))
        lean = Rotation.from_rotvec(np.column_stack((roll, pitch, 0 * times))).as_matrix()
        return about(Z, headings) @ lean, headings


class Drone(Vehicle):
    tilts = 0.2, 0.45


class Boom(Machine):
    """A hinge on a base that slews: a boom, or a wheel on a vehicle."""

    def build(self, rng):
        self.lean = about(X, rng.uniform(-0.6, 0.6) if rng.random() < 0.5 else 0.0)
        self.size, self.pace = rng.uniform([0.6, 0.7], [1.5, 1.5])
        self.speed = rng.uniform(2, 5) if rng.random() < 0.3 else 0.0
        self.slew = rng.uniform(1, 4) if self.speed else self.size * rng.uniform(0.5, 1.3)

    def move(self, times, briskness):
        slew = self.rng.uniform(-3, 3) + self.waves(times, self.slew, 0.45 * briskness)
        angles = self.waves(times, self.size, briskness * self.pace)
        angles += briskness * self.speed * times
        return about(Z, slew) @ self.lean @ about(Y, angles), angles


class Leg(Machine):
    """A knee between two IMUs. Half of the legs swing in one plane, and wear them alike."""

    rates = 50, 120

    def build(self, rng):
        self.is_planar = rng.random() < 0.5
        self.pace = rng.uniform(2, 4)
        self.thigh_mounting = self.mounting if self.is_planar else random_matrices(1, rng)
        self.most_heading = 0.4 if self.is_planar else np.pi

    def move(self, times, briskness):
        rng = self.rng
        phases = briskness * self.pace * times + rng.uniform(0, 7, (2, 1))
        hip, swing = np.sin(phases)
        knee = 0.6 + 0.5 * swing
        thigh = about(Y, 0.4 * hip)
        if not self.is_planar:
            sway = about(X, self.waves(times, 0.4, 1.3))
            thigh = about(Z, self.waves(times, 1.5, 0.5)) @ sway @ thigh
        heading = self.most_heading * rng.uniform(-1, 1) + rng.uniform(-0.005, 0.005) * times
        self.parent = self.with_noise(thigh @ self.thigh_mounting)
        return about(Z, heading) @ thigh @ about(Y, knee), knee


class RockingBody(Machine):
    """It leans this way and that, as a buoy does. For half of them the lean circles."""

    def build(self, rng):
        self.circles = rng.random() < 0.5
        self.lean, self.pace = rng.uniform([0.1, 1], [0.5, 3])

    def move(self, times, briskness):
        rng = self.rng
        lean = briskness * self.lean
        if self.circles:
            directions = briskness * self.pace * times + rng.uniform(0, 7)
            leans = lean * (1 + self.waves(times, rng.uniform(0, 0.1), 1))
            roll, pitch = leans * np.cos(directions), leans * np.sin(directions)
        else:
            roll, pitch = (self.waves(times, lean, briskness * self.pace) for _ in range(2))
        yaw = self.waves(times, rng.uniform(0, 0.3) * lean, 0.5)
        return Rotation.from_rotvec(np.column_stack((roll, pitch, yaw))).as_matrix(), None


class FreeBody(Machine):
    """It tumbles, with an angular velocity that keeps changing."""

    def build(self, rng):
        self.speed = rng.uniform(1, 2.5)

    def move(self, times, briskness):
        rates = [self.waves(times, briskness * self.speed, 0.6 * briskness) for _ in range(3)]
        matrices = Rotation.from_rotvec(np.transpose(rates) / self.rate).as_matrix()
        matrices[0] = random_matrices(1, self.rng)
        for index in range(1, len(matrices)):
            matrices[index] = matrices[index - 1] @ matrices[index]
        return matrices, None


class IndexingTable(Machine):
    """It turns, rests and turns again, and publishes only while it moves."""

    def build(self, rng):
        self.speed, self.move_seconds = rng.uniform([3, 0.6], [6, 1.2])
        self.rest_seconds = rng.uniform(0.8, 2)

    def move(self, times, briskness):
        move_seconds = self.move_seconds / briskness
        cycle = move_seconds + self.rest_seconds * self.rng.uniform(0.9, 1.1)
        moves, seconds = np.divmod(times + self.rng.uniform(0, 0.1), cycle)
        angles = briskness * self.speed * (moves * move_seconds + np.minimum(seconds, move_seconds))
        self.is_moving = seconds < move_seconds
        return about(Z, angles), angles

    def sent(self, times):
        return self.is_moving & super().sent(times)


MACHINES = Hinge, Vehicle, Drone, Marker, Boom, Leg, RockingBody, FreeBody, IndexingTable


def found_with_cautions(*arguments, **keywords):
    """Return what `find_settings` chooses, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter('always')
        settings = find_settings(*arguments, **keywords)
    return settings, [str(each.message) for each in caught]


class Verdict(NamedTuple):
    """How the settings from one recording serve the next."""

    is_right: bool  # and under 1% of the good samples were refused
    is_told: bool  # there was a `confirm` line, or advice
    details: str


def judge_next_run(machine):
    """Choose settings on one recording, and judge them on a brisker one against its truth."""
    first = machine.record()
    settings, cautions = found_with_cautions(first.matrices, first.times, parent=first.parent)
    second = machine.record(briskness=machine.rng.uniform(1, 2))
    result = convert_rotations(second.matrices, second.times, parent=second.parent, **settings)

    is_accepted = ~np.isnan(result.angles)
    refused_share = 1 - is_accepted[~second.is_wild].mean()
    if second.truth is None:
        error = _error_of_free_body(result, second, is_accepted)
    else:
        error = _error_of_angle(result.angles[is_accepted], second.truth[is_accepted])
    is_right = error < machine.tolerance + 8 * machine.noise and refused_share < 0.01
    confirms = [each for each in cautions if each.startswith('confirm')]
    details = f'error {error:.3g}, refused {refused_share:.3g}, {settings}'
    details += f' {cautions} {result.advice}'
    return Verdict(is_right, bool(confirms or result.advice), details)


def _error_of_angle(angles, truth):
    """Return the largest error, after one sign and one offset."""
    errors = min(angles - truth, angles + truth, key=np.std)
    return np.abs(errors - np.median(errors)).max()


def _error_of_free_body(result, take, is_accepted):
    """Return the largest error of the rotation, or infinity for a wild pose or a needless jump.

    A jump is needless if the vector has more than SciPy's, and one for its `center_angle`.
    """
    if (is_accepted & take.is_wild).any():
        return np.inf
    matrices = take.matrices[is_accepted]
    axes, angles = result.axes[is_accepted], result.angles[is_accepted]
    most_jumps = vector_jumps(Rotation.from_matrix(matrices).as_rotvec()) + int(
        abs(angles[0]) > np.pi
    )
    if vector_jumps(axes * angles[:, None]) > most_jumps:
        return np.inf
    misses = Rotation.from_matrix(rebuilt(axes, angles) @ matrices.transpose(0, 2, 1))
    return misses.magnitude().max()
