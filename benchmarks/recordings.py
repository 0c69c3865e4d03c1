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

from rot_axis_angle.analysis.choices import CHOSEN

LEAST_YAW, LARGEST_ERROR = 0.3, 0.2  # radians


def run() -> None:
    if not os.environ.get('BAGS'):
        print('left out; name a folder of bags, as in make bench PARTS=recordings BAGS=~/bags')
        return
    errors: dict[tuple[str, str], float] = {}
    for bag in sorted(Path(os.environ['BAGS']).expanduser().iterdir()):
        errors.update(((bag.name, stream), error) for stream, error in _errors(bag))
    wrong = {key: error for key, error in errors.items() if not error <= LARGEST_ERROR}
    for (name, stream), error in wrong.items():
        print(f'  {name}, {stream}: {error:.2f} rad off')
    bags = len({name for name, _ in errors})
    print(f'{len(errors) - len(wrong)} of {len(errors)} streams in {bags} bags are right')


def _errors(bag: Path) -> Iterator[tuple[str, float]]:
    """Yield the largest distance from the Euler yaw, for each stream that has a heading."""
    if not (text := _command('inspect', bag)):
        return
    file = yaml.safe_load(text)
    ours, parameters = _rows(bag, file), file['/**']['ros__parameters']
    chosen = *CHOSEN, 'base_axis'
    for stream in parameters['streams']:
        parameters[stream] = {k: v for k, v in parameters[stream].items() if k not in chosen}
    for stream, rows in _rows(bag, file).items():
        plain = np.array(list(rows.values()))
        matrices = Rotation.from_rotvec(plain[:, :3] * plain[:, 3:]).as_matrix()
        yaws = np.unwrap(np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0]))
        if np.ptp(yaws) >= LEAST_YAW and (matrices[:, 2, 2] > 0).all():
            yaw_at, converted = dict(zip(rows, yaws, strict=True)), ours.get(stream, {})
            angles, truth = np.transpose([(row[3], yaw_at[key]) for key, row in converted.items()])
            yield stream, min(np.ptp(angles - truth), np.ptp(angles + truth)) / 2


def _rows(bag: Path, file: Any) -> dict[str, dict[str, list[float]]]:
    """Return the axis and the angle by stream and stamp."""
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
