"""Scores the headings that `inspect` and `convert` give for the bags in the folder $BAGS."""

import csv
import os
import subprocess
import sys
from collections.abc import Iterator
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from rot_axis_angle.settings.table import names_with
from rot_axis_angle.settings.traits import Trait

LEAST_YAW = 0.3  # radians; a stream that turns less is not scored
LARGEST_ERROR = 0.2  # radians, for a heading that counts as right


def run() -> None:
    if not os.environ.get('BAGS'):
        print('left out; name a folder of bags, as in make bench PARTS=recordings BAGS=~/bags')
        return
    errors: dict[tuple[str, str], float] = {}
    for bag in sorted(Path(os.environ['BAGS']).expanduser().iterdir()):
        for stream, error in _errors(bag):
            errors[bag.name, stream] = error
    wrong = {key: error for key, error in errors.items() if not error <= LARGEST_ERROR}
    for (name, stream), error in wrong.items():
        print(f'  {name}, {stream}: {error:.2f} rad off')
    bags = len({name for name, _ in errors})
    print(f'{len(errors) - len(wrong)} of {len(errors)} streams in {bags} bags are right')


def _errors(bag: Path) -> Iterator[tuple[str, float]]:
    """Yield the largest distance from the Euler yaw, for each stream that has a heading."""
    text = _command('inspect', bag)
    if not text:
        return
    file = yaml.safe_load(text)
    ours = _rows(bag, file)
    _remove_chosen_settings(file)
    for stream, plain_rows in _rows(bag, file).items():
        yaws = _yaws(plain_rows)
        if yaws is None:
            continue
        converted = ours.get(stream, {})
        angles, truth = np.transpose([(row[3], yaws[stamp]) for stamp, row in converted.items()])
        # Neither the zero nor the sign counts as an error.
        yield stream, min(np.ptp(angles - truth), np.ptp(angles + truth)) / 2


def _remove_chosen_settings(file: Any) -> None:
    """Leave only the settings that read the input, so that `convert` gives the plain rotations."""
    parameters = file['/**']['ros__parameters']
    for stream in parameters['streams']:
        for name in (*names_with(Trait.CHOSEN), 'base_axis'):
            parameters[stream].pop(name, None)


def _yaws(rows: dict[str, list[float]]) -> dict[str, float] | None:
    """Return the unwrapped yaw by stamp, or None if the body hardly turns or is not upright."""
    axis_angles = np.array(list(rows.values()))
    matrices = Rotation.from_rotvec(axis_angles[:, :3] * axis_angles[:, 3:]).as_matrix()
    yaws = np.unwrap(np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0]))
    is_upright = (matrices[:, 2, 2] > 0).all()
    if np.ptp(yaws) >= LEAST_YAW and is_upright:
        return dict(zip(rows, yaws, strict=True))
    return None


def _rows(bag: Path, file: Any) -> dict[str, dict[str, list[float]]]:
    """Convert a bag with a parameter file, and return [x, y, z, angle] by stream and stamp."""
    with TemporaryDirectory() as scratch:
        Path(scratch, 'p.yaml').write_text(yaml.safe_dump(file))
        table = _command('convert', bag, f'--params-file={scratch}/p.yaml')
    rows: dict[str, dict[str, list[float]]] = {}
    for stream, stamp, _, *numbers in list(csv.reader(StringIO(table)))[1:]:
        rows.setdefault(stream, {})[stamp] = list(map(float, numbers))
    return rows


def _command(name: str, bag: Path, *flags: str) -> str:
    command = [sys.executable, '-m', 'rot_axis_angle', name, bag, *flags, '-o', '-']
    return subprocess.run(command, capture_output=True, text=True).stdout
