import numpy as np
from scipy.spatial.transform import Rotation

from rot_axis_angle.settings.table import StreamSettings
from rot_axis_angle.streams.shapes import FLOAT, list_shape
from rot_axis_angle.streams.stream import Stream

from ..support.rotations import X, Y, about, noisy_hinge


def run(matrices, **settings):
    stream = Stream(StreamSettings('s').changed(settings))
    stream.bind(list_shape(FLOAT, 9))
    angles = [stream.convert(matrix.ravel())[0][3] for matrix in matrices]
    return stream.noise, angles


def test_suggested_hold_angle_cures_the_hinge_and_the_hint():
    for seed in range(200):
        noise, _ = run(noisy_hinge(seed))
        suggested = noise.advice('hold_angle').rpartition(' ')[2]
        assert 0.01 <= float(suggested) <= 0.025
        noise, angles = run(noisy_hinge(seed + 1000), hold_angle=suggested)
        assert angles[-1] > 0
        assert not noise.noisy_samples


def test_clean_motion_near_zero_is_not_called_noise():
    sway = about(Y, 0.05 * np.sin(np.linspace(0, 300, 20_000))) @ about(X, 0.001)
    assert not run(sway)[0].noisy_samples


def test_noise_far_from_zero_needs_no_hold():
    jitter = Rotation.from_rotvec(np.random.default_rng(0).normal(scale=0.002, size=(500, 3)))
    assert not run(jitter.as_matrix() @ about(Y, 0.05))[0].noisy_samples
