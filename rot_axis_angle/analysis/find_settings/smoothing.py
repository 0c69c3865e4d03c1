"""Chooses `velocity_smoothing` by trying the real filter on a recording.

Too little smoothing leaves noise in the velocity, and too much makes it lag. A recording allows a
reference with no lag and little noise: the mean rate over a window that is centred on each sample.
The smoothing whose output comes nearest to that reference is chosen.

A short window keeps much of the noise, and so favours the filters that keep it too. Each choice is
therefore checked again, with a window that is longer than its own time constant.
"""

import numpy as np

from ...core.batch import Mask, rotation_vectors_between
from ...core.quaternion import Vector
from ...core.validation import Floats
from ...tracking.clock import Clock, Timing
from ...tracking.velocity import VelocityFilter
from ..rotation_log import Block
from .recording import Recording

_CHOICES = 0.0, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5  # time constants, in seconds
# Half of a window lasts this many periods, and this many times the time constant that it checks.
_HALF_WINDOW = 2
_SHORTEST_HALF_WINDOW = 0.02  # seconds; it keeps nine tenths of a swing at 6 Hz
_SETTLING_SECONDS = 1.0
# Only the angular velocity is judged, so the filter gets an axis and an angle that never change.
_NO_ANGLE = 0.0, 0.0, 1.0, 0.0
_NO_VELOCITY = (np.nan,) * 4


def best_smoothing(recording: Recording, axis: Vector | None) -> float:
    """Return the time constant with the least squared error in the angular velocity.

    For a hinge, only the part about its `axis` counts, which is the rate of its angle.
    """
    directions = np.eye(3) if axis is None else np.transpose([axis])
    clock = Clock()
    filters = [VelocityFilter(in_body_frame=True, smoothing=each) for each in _CHOICES]
    total_errors = np.zeros((len(_CHOICES), len(_CHOICES)))  # for each window and filter
    # A filter starts from one noisy step, which would count against a long time constant.
    unsettled = min(round(_SETTLING_SECONDS / recording.steps.period), recording.log.count // 2)
    for block in recording.log.blocks():
        timings = [clock.tick(time_ns) for time_ns in block.times_ns(recording.restamp)]
        # The step that leads to each sample. The block's first has none, and its entry is a filler.
        vectors = rotation_vectors_between(np.roll(block.xyzw, 1, axis=1), block.xyzw)
        is_jump = np.linalg.norm(vectors, axis=0) > recording.steps.max_step
        is_jump[0] = False

        filtered = _filtered_rates(filters, block, timings, is_jump)
        filtered[:, :unsettled] = np.nan
        unsettled = max(unsettled - len(timings), 0)
        for window, smoothing in enumerate(_CHOICES):
            reference = _centered_rates(vectors, timings, is_jump, max(clock.period, smoothing))
            misses = (filtered - reference) @ directions
            errors = (misses**2).sum(axis=2)  # for each filter and sample
            is_known_to_all = np.isfinite(errors).all(axis=0)
            total_errors[window] += errors[:, is_known_to_all].sum(axis=1)

    choice = 0
    while (better := int(total_errors[choice].argmin())) > choice:
        choice = better
    return _CHOICES[choice]


def _filtered_rates(
    filters: list[VelocityFilter], block: Block, timings: list[Timing], is_jump: Mask
) -> Floats:
    """Return each filter's (N, 3) angular velocities, with NaN where it gives none."""
    samples = list(zip(block.quaternions(), timings, is_jump.tolist(), strict=True))
    outputs = []
    for velocity_filter in filters:
        velocities = [
            velocity_filter.update(_NO_ANGLE, xyzw, timing, has_jumped)
            for xyzw, timing, has_jumped in samples
        ]
        outputs.append([_NO_VELOCITY if each is None else each for each in velocities])
    return np.array(outputs)[:, :, 1:]  # without the rate of the angle


def _centered_rates(
    vectors: Floats, timings: list[Timing], is_jump: Mask, least_period: float
) -> Floats:
    """Return the (N, 3) mean angular velocities over a window centred on each sample.

    They are NaN where the window leaves the block, or holds a jump or a break in time.
    """
    times = np.maximum.accumulate(np.cumsum([timing.seconds for timing in timings]))
    # Held values change less often than they are sent.
    change_period = np.ptp(times) / max(vectors.any(axis=0).sum(), 1)
    half_window = max(_HALF_WINDOW * max(least_period, change_period), _SHORTEST_HALF_WINDOW)

    def window_sums(values: Floats) -> Floats:
        totals = np.cumsum(values)
        at_end = np.interp(times + half_window, times, totals, right=np.nan)
        at_start = np.interp(times - half_window, times, totals, left=np.nan)
        sums: Floats = at_end - at_start
        return sums

    turns = np.transpose([window_sums(component) for component in vectors])
    rates: Floats = turns / (2 * half_window)
    kinds = [timing.kind for timing in timings]
    is_break = is_jump | np.isin(kinds, ('gap', 'step back', 'return'))
    rates[window_sums(is_break.astype(float)) != 0] = np.nan
    return rates
