"""Generated pairs of sensors on one body that turns and tilts, each in frames of its own."""

import numpy as np
from scipy.spatial.transform import Rotation

from .rotations import X, Y, Z, about, random_matrices

SECONDS = 60
VIEWS = 'whole', 'partial overlap', 'occlusions', 'long occlusions'
FAULTS = 'gain', 'loose mounting', 'flips'


class SensorPair:
    """`arrays` are the arguments of `compare_rotations`. The second sensor is late by `delay`.

    The body turns by up to ±2 rad, and tilts by up to 0.35 rad about each other axis. The pair
    agrees to within 0.001 rad of noise, unless the second sensor has one of `FAULTS`.
    """

    def __init__(self, seed, fault=None):
        self.rng = rng = np.random.default_rng(seed)
        self.view = VIEWS[seed % len(VIEWS)]
        self.delay = rng.uniform(-0.1, 0.1)
        tilts = rng.choice([0.35, rng.uniform(0, 0.35)], 2)
        self._turn = self._waves(2, rng.uniform(0.3, 1.2))
        self._roll, self._pitch = (self._waves(tilt, rng.uniform(0.2, 2)) for tilt in tilts)

        first_times, second_times = self._times()
        first = self._poses(first_times)
        second = self._poses(second_times - self.delay, gain=1.05 if fault == 'gain' else 1)
        if fault == 'loose mounting':
            second = second @ about([1, 1, 1], 0.1 * np.sign(np.sin(0.9 * second_times)))
        if fault == 'flips':
            is_flipped = rng.random(len(second)) < 0.3
            second[is_flipped] = second[is_flipped] @ about(rng.normal(size=3), 1.2)
        self.arrays = self._seen(first), first_times, self._seen(second), second_times

    def _waves(self, size, pace):
        paces = pace * self.rng.uniform([0.8, 1.5], [1.2, 2.7])
        phases = self.rng.uniform(0, 7, 2)
        return lambda times: size * np.sin(np.outer(times, paces) + phases) @ [0.75, 0.25]

    def _poses(self, times, gain=1):
        tilt = about(Y, self._pitch(times)) @ about(X, self._roll(times))
        return about(Z, gain * self._turn(times)) @ tilt

    def _times(self):
        rng = self.rng
        rates = rng.uniform(30, 60, 2)
        first, second = (np.arange(rng.random() / rate, SECONDS, 1 / rate) for rate in rates)
        if self.view == 'partial overlap':
            first, second = first[first < 40], second[second > 20]
        elif self.view != 'whole':
            cycle = rng.uniform(1, 4) if self.view == 'occlusions' else rng.uniform(6, 20)
            second = second[(second / cycle + rng.random()) % 1 < 0.5]
        return (first, second) if rng.random() < 0.5 else (second, first)

    def _seen(self, poses):
        world, body = random_matrices(2, self.rng)
        noise = Rotation.from_rotvec(self.rng.normal(0, 0.001, (len(poses), 3))).as_matrix()
        return world @ poses @ body @ noise
