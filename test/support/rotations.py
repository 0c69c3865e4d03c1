"""Rotations to test with, and oracles that share no code with the package."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

FIELD_CASES = json.loads(Path(__file__).with_name('field_cases.json').read_text())
X, Y, Z = np.eye(3)


def field_cases(kind):
    return pytest.mark.parametrize('case', FIELD_CASES[kind], ids=lambda case: case['name'])


def dataset(name):
    folder = os.environ.get('ROT_AXIS_ANGLE_DATASETS')
    if not folder:
        pytest.skip('ROT_AXIS_ANGLE_DATASETS does not name the folder of public recordings')
    return Path(folder, name)


def about(axis, angles):
    """One matrix for one angle, (N, 3, 3) for N."""
    unit = np.divide(axis, np.linalg.norm(axis))
    return Rotation.from_rotvec(np.multiply.outer(angles, unit)).as_matrix()


def random_matrices(count, seed):
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=(count, 4))).as_matrix()


def rebuilt(axes, angles):
    return Rotation.from_rotvec(np.asarray(axes) * np.asarray(angles)[..., None]).as_matrix()


def nearest_rotation(matrices):
    left, _, right = np.linalg.svd(matrices)
    return left @ right


def count_flips(axes):
    axes = np.asarray(axes)
    return int((np.sum(axes[1:] * axes[:-1], axis=1) < 0).sum())


def vector_jumps(vectors):
    """Count a rotation vector's steps of over 1 rad that are over four times the body's own."""
    rotations = Rotation.from_rotvec(vectors)
    body_steps = (rotations[:-1].inv() * rotations[1:]).magnitude()
    steps = np.linalg.norm(np.diff(vectors, axis=0), axis=1)
    return int((steps > np.maximum(1, 4 * body_steps)).sum())


def noisy_hinge(seed, rest=100):
    """A hinge about y that closes, rests at zero and opens again, with 2 mrad of noise."""
    swing = np.linspace(0, 0.8, 20)
    angles = np.concatenate((swing[::-1], np.zeros(rest), swing))
    noise = np.random.default_rng(seed).normal(scale=0.002, size=(len(angles), 3))
    return Rotation.from_rotvec(noise).as_matrix() @ about(Y, angles)


def assert_close(actual, expected, atol=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)
