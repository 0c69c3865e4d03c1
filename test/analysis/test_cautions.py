"""A choice that the recording cannot prove gets a `confirm` line, and no other does."""

import re

import numpy as np
import pytest

from rot_axis_angle import convert_rotations

from ..support.machines import Boom, Hinge, Marker, RockingBody, found_with_cautions
from ..support.motions import knee_angle, thigh_pose
from ..support.rotations import X, Y, Z, about, dataset, random_matrices
from .test_motion import TIMES, noisy


def cautions_for(matrices, parent=None):
    rng = np.random.default_rng(0)
    parent = None if parent is None else noisy(parent, rng)
    return found_with_cautions(noisy(matrices, rng), TIMES, parent=parent)


def numbers_after(name, text):
    return [float(each) for each in re.search(f'{name} to ([-.e0-9 ]+)', text)[1].split()]


@pytest.mark.parametrize('degrees', [20, 25, 40, 90])
def test_hinge_near_the_axis_of_its_base(degrees):
    slew, lean = about(Z, 0.4 * np.sin(0.7 * TIMES)), about(X, np.radians(degrees))
    settings, cautions = cautions_for(slew @ lean @ about(Z, 0.4 * np.sin(1.9 * TIMES)))
    assert 'base_axis' in settings
    assert ['the base does not wobble' in each for each in cautions] == [True] * (degrees < 30)


@pytest.mark.parametrize('drift', [0, 0.02])
@pytest.mark.parametrize('axis', [Y, Z])
def test_upright_hinge_between_two_sensors(axis, drift):
    parent = about(Z, np.sin(TIMES)) if axis is Z else thigh_pose(TIMES)
    child = about(Z, drift * TIMES) @ parent @ about(axis, knee_angle(TIMES))
    _, cautions = cautions_for(child @ random_matrices(1, 1), parent @ random_matrices(1, 2))
    assert ['the hinge is upright' in each for each in cautions] == [True] * (axis is Z)


def test_heading_that_may_be_a_boom_gives_the_settings_of_the_boom():
    luff = 0.4 * np.sin(TIMES)
    matrices = about(Z, 0.5 * TIMES) @ about(Y, luff) @ random_matrices(1, 0)
    settings, (caution,) = cautions_for(matrices)
    names = 'base_axis', 'joint_axis', 'zero_rpy'
    settings.update({name: numbers_after(name, caution) for name in names})
    angles = convert_rotations(matrices, TIMES, **settings).angles
    assert min(np.ptp(angles - luff), np.ptp(angles + luff)) < 0.01


@pytest.mark.parametrize('axis', [X, Z])
def test_tilt_that_is_allowed_about_any_axis_but_the_vertical(axis):
    lean = about(Y, 0.3 * np.sin(2.3 * TIMES)) @ about(np.cross(axis, Y), 0.3 * np.sin(3.1 * TIMES))
    settings, cautions = cautions_for(about(axis, TIMES) @ lean)
    assert settings['max_off_axis'] == 1.5
    assert ['the body tilts off it' in each for each in cautions] == [True] * (axis is X)


@pytest.mark.parametrize('speed', [5, 50])
def test_max_step_with_no_room_for_a_brisker_run(speed):
    angles = speed * TIMES
    angles[100::300] -= 1.7
    settings, cautions = cautions_for(about(Y, angles))
    assert 'max_step' in settings
    assert ['never turns faster than' in each for each in cautions] == [True] * (speed == 50)


@pytest.mark.parametrize('seconds', [1, 2.5])
def test_limit_that_silences_the_sensor(seconds):
    matrices = about(Z, 0.1 * TIMES)
    flipped = slice(900, 900 + round(100 * seconds))
    matrices[flipped] = matrices[flipped] @ about(X, 2)
    settings, cautions = cautions_for(matrices)
    assert (settings.get('jump_samples', 0) <= 200, 'base_axis' in settings) == (True, False)
    assert any('the output may stop for 2.5 s' in each for each in cautions) == (seconds > 2)


def test_public_pose_estimator_is_not_silenced():
    estimates, truth = (np.loadtxt(dataset(f'box_{n}.txt')) for n in ('estimates', 'ground_truth'))
    times, positions, xyzw = estimates[:, 0], estimates[:, 1:4], estimates[:, 4:]
    settings, cautions = found_with_cautions(
        xyzw, times, format='quaternion_xyzw', positions=positions
    )
    assert 'marker_normal' not in settings
    is_accepted = ~np.isnan(convert_rotations(xyzw, times, **settings).angles)
    is_good = np.abs((xyzw * truth[:, 4:]).sum(axis=1)) > np.cos(0.3 / 2)
    assert (is_good & ~is_accepted).sum() < 0.06 * is_good.sum()
    is_told = any('the output may stop' in each for each in cautions)
    assert is_told or np.diff(times[is_accepted]).max() < 2.5


@pytest.mark.parametrize('kind', [Boom, Hinge, Marker, RockingBody])
@pytest.mark.parametrize('seed', range(5))
def test_short_recording_gets_no_rich_model_and_no_tight_limit(kind, seed):
    machine = kind(seed)
    machine.rate = 12.8
    matrices, times, *_ = machine.record()
    matrices[machine.rng.choice(np.arange(3, 64), 7, replace=False)] = random_matrices(7, seed)
    settings, cautions = found_with_cautions(matrices[:64], times[:64])
    assert ('base_axis' in settings, settings.get('max_off_axis', 2) < 1.5) == (False, False)
    assert any('on a longer recording, since this one of 64 samples' in each for each in cautions)


def test_rows_with_no_times_are_short_only_by_their_count():
    times = np.arange(400) / 20
    boom = about(Z, np.sin(0.7 * times)) @ about(Y, np.sin(1.9 * times))
    assert 'base_axis' in found_with_cautions(boom)[0]
    assert 'base_axis' not in found_with_cautions(boom, times / 5)[0]
