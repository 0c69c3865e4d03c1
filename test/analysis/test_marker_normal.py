"""`inspect` and `find_settings` repair a marker that flips, and nothing else."""

import numpy as np
import pytest
import yaml

from rot_axis_angle import convert_rotations

from ..support.bags import public_bag
from ..support.machines import Drone, FreeBody, Marker, Vehicle, found_with_cautions
from ..support.markers import flipping_valve, public_markers, wrong_headings
from ..support.rotations import X, Z, about


@pytest.mark.parametrize('seed', range(6))
def test_valve_that_flips_gets_its_normal_and_its_axis(seed):
    detected, _, times = flipping_valve(600, seed)
    if seed % 2:  # a detector whose y is the normal
        detected[:, :3, :3] = detected[:, :3, :3] @ about(X, np.pi / 2)
    detected[100, :3, 3] = 0
    settings, cautions = found_with_cautions(detected, times)
    assert settings['marker_normal'] == [0, seed % 2, 1 - seed % 2]
    assert not any('two nodes' in each or 'invalid' in each for each in cautions)
    result = convert_rotations(detected, times, **settings)
    assert result.refused == {'no position': 1}
    truth = 2 * np.sin(0.5 * times)
    assert min(np.nanstd(result.angles - truth), np.nanstd(result.angles + truth)) < 0.01


@pytest.mark.parametrize('kind', [Vehicle, Drone, FreeBody, Marker])
@pytest.mark.parametrize('seed', range(3))
def test_other_wild_poses_get_no_normal_even_above_the_origin(kind, seed):
    machine = kind(seed)
    machine.has_wild_poses = True
    matrices, times, *_ = machine.record()
    positions = 2 * Z + np.sin(np.outer(times, [0.3, 0.4, 0.5]))
    assert 'marker_normal' not in found_with_cautions(matrices, times, positions=positions)[0]


def test_robot_whose_two_headings_mirror_each_other_gets_no_normal():
    times = np.arange(400) / 20
    matrices = about(Z, np.where(np.arange(400) % 10, 0.4, -0.4))
    assert 'marker_normal' not in found_with_cautions(matrices, times, positions=[X] * 400)[0]


def test_public_markers_that_flip_are_repaired_and_the_robot_is_not(command):
    code, out, _ = command('inspect', public_bag('markers_and_odometry.bag'), '-o', '-')
    streams = yaml.safe_load(out)['/**']['ros__parameters']
    repaired = [streams[name] for name in streams['streams'] if 'marker_normal' in streams[name]]
    assert sorted(each['field'] for each in repaired) == [f'markers[id={n}]' for n in range(1, 6)]
    assert (code, 'two nodes' in out) == (0, False)

    wrong = 0
    for marker, rows in public_markers().items():
        settings = streams[f'aruco_marker_publisher_markers_{marker}']
        settings = {key: settings[key] for key in settings.keys() - {'topic', 'type', 'field'}}
        result = convert_rotations(
            rows[:, 5:], rows[:, 0], format='quaternion_xyzw', positions=rows[:, 2:5], **settings
        )
        wrong += wrong_headings(rows, result._inputs)
    assert wrong <= 60


def test_camera_that_is_too_slow_for_a_repair_gets_no_normal():
    detected, _, times = flipping_valve()
    assert 'marker_normal' not in found_with_cautions(detected, 27 * times)[0]
