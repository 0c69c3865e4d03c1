"""The three formats of six numbers, against a QR decomposition."""

import numpy as np
import pytest

from rot_axis_angle import convert_rotations

from ..support.bags import Recording
from ..support.rotations import Z, about, assert_close, rebuilt

# From (N, 3, 2) pairs of vectors: the six numbers, and whether the vectors are rows.
LAYOUTS = {
    'two_rows': (lambda pairs: pairs.transpose(0, 2, 1).reshape(-1, 6), True),
    'two_columns': (lambda pairs: pairs.transpose(0, 2, 1).reshape(-1, 6), False),
    'two_columns_interleaved': (lambda pairs: pairs.reshape(-1, 6), False),
}


@pytest.mark.parametrize('format', LAYOUTS)
def test_vectors_of_any_length_and_angle_give_gram_schmidts_rotation(format):
    rng = np.random.default_rng(0)
    pairs = rng.normal(size=(300, 3, 2))
    expected = []
    for q, r in map(np.linalg.qr, pairs):
        first, second = (q * np.sign(np.diag(r))).T
        expected.append(np.column_stack((first, second, np.cross(first, second))))
    flatten, are_rows = LAYOUTS[format]
    scaled = pairs * 10 ** rng.uniform(-100, 100, (300, 1, 2))
    result = convert_rotations(flatten(scaled), format=format, tolerance=0)
    matrices = rebuilt(result.axes, result.angles)
    assert_close(matrices.transpose(0, 2, 1) if are_rows else matrices, expected)


def test_vectors_that_give_no_plane_are_refused():
    rows = [[0] * 6, [1, 0, 0, 0, 0, 0], [0.1, 0.2, 0.3, -0.3, -0.6, -0.9], [np.nan] * 6]
    result = convert_rotations(rows, format='two_rows')
    assert result.refused == {'all zero': 2, 'parallel': 1, 'not finite': 1}


def test_six_numbers_in_a_bag_name_their_formats_and_count_as_no_repair(command, to_csv, tmp_path):
    angles = np.linspace(0, 3, 9)
    bag = Recording().arrays('/policy', 2.5 * about(Z, angles)[:, :, :2]).write(tmp_path / 'run')
    assert 'two_columns_interleaved' in command('convert', bag, '--topic=policy', '-o', '-')[2]
    _, results, summary = to_csv(bag, '--topic=policy', '--format=two_columns_interleaved')
    assert_close(results[:, 3], angles)
    assert '9 converted (0 repaired)' in summary
