"""The bag commands as whole processes: their speed, and how time and memory grow with the bag."""

import compileall
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

import rot_axis_angle
from test.support.bags import POSE, START_NS, STEP_NS, Recording
from test.support.rotations import about

from .compare import alternate, show, show_ratio
from .traffic import MATRICES, POSES, Traffic, messages

COUNT = 100_000
IMAGE, IMAGES = 'sensor_msgs/msg/Image', 1850
# A child's own peak. getrusage would count this process's memory, which the child inherits.
REPORT_PEAK = """
import atexit, runpy, sys
atexit.register(lambda: print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]))
runpy.run_module(sys.argv.pop(1), run_name='__main__')
"""


def run() -> None:
    compileall.compile_dir(Path(rot_axis_angle.__file__).parent, quiet=1)  # as pip does
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _compare('Float64MultiArray', MATRICES, folder, {'convert': 'out.csv'}, least=2)
        outputs = {'convert': 'out.csv', 'inspect': 'out.yaml', 'plot': 'out.png'}
        _compare('PoseStamped', POSES, folder, outputs, least=3)
        _two_sensors(folder)
        for storage, compression in (('mcap', 'none'), ('sqlite3', 'none'), ('mcap', 'storage')):
            _beside_images(storage, compression, folder)


def _compare(
    title: str, traffic: Traffic, folder: Path, outputs: dict[str, str], least: float
) -> None:
    recording, data = Recording(), messages(traffic)
    recording.records = [
        ('/in', traffic.type_name, START_NS + number * STEP_NS, data[number % len(data)])
        for number in range(10 * COUNT)
    ]
    short = recording.write(folder / f'{title}_short', part=slice(COUNT))
    long = recording.write(folder / f'{title}_long')
    work = {'script': partial(_process, 'benchmarks.usual_bag_script', short, folder / 'out.csv')}
    if traffic is POSES:
        work['script, ten times as long'] = partial(
            _process, 'benchmarks.usual_bag_script', long, folder / 'out.csv'
        )
    for command, output in outputs.items():
        ours = partial(
            _process, 'rot_axis_angle', command, '--topic=/in', '--force', '-o', folder / output
        )
        work.update(
            {command: partial(ours, short), f'{command}, ten times as long': partial(ours, long)}
        )
    results = alternate(work, rounds=3)
    seconds = {name: [each[0] for each in runs] for name, runs in results.items()}
    show(f'{COUNT} of {title} in an uncompressed MCAP, s', seconds)
    show_ratio('script / convert', seconds['script'], seconds['convert'], least=least)
    for command in outputs:
        show_ratio(
            f'{command}, long / short', seconds[f'{command}, ten times as long'], seconds[command]
        )
    show('peak memory, MB', {name: [each[1] for each in runs] for name, runs in results.items()})


def _two_sensors(folder: Path) -> None:
    times = np.arange(5 * COUNT) / 100
    recording = Recording().joints({'door': np.sin(times)}, times)
    recording.timed('/in', about((0, 0, 1), np.sin(times - 0.02)), times)
    flags = '--topic=/in', '--topic=/joint_states', '--field=position[0]', '--format=angle'
    work = {
        f'{count} messages': partial(
            _process,
            *('rot_axis_angle', 'compare', *flags),
            recording.write(folder / f'two_{count}', part=slice(count)),
        )
        for count in (COUNT, 10 * COUNT)
    }
    results = alternate(work, rounds=3)
    for place, title in enumerate(('compare, s', 'compare, peak memory, MB')):
        show(title, {name: [each[place] for each in runs] for name, runs in results.items()})


def _beside_images(storage: str, compression: str, folder: Path) -> None:
    """A minute of 640x480 images at 30 Hz, which is 1.7 GB, and a pose at 90 Hz."""
    recording, poses = Recording(), messages(POSES, 3 * IMAGES)
    image = recording.new(IMAGE, height=480, width=640, encoding='rgb8', step=1920)
    image.data = np.random.default_rng(0).integers(16, size=480 * 1920, dtype=np.uint8)
    pixels = bytes(recording.store.serialize_cdr(image, IMAGE))
    for number, pose in enumerate(poses):
        time_ns = START_NS + number * 10**9 // 90
        recording.records += [('/image', IMAGE, time_ns, pixels)] * (number % 3 == 0)
        recording.records.append(('/in', POSE, time_ns, pose))
    bag = recording.write(folder / 'images', storage, compression)
    ours = partial(_process, 'rot_axis_angle')
    work = {
        'script': partial(_process, 'benchmarks.usual_bag_script', bag, folder / 'out.csv'),
        'convert': partial(
            ours, 'convert', bag, '--topic=/in', '--force', '-o', folder / 'out.csv'
        ),
        'inspect': partial(ours, 'inspect', bag),
    }
    seconds = {name: [each[0] for each in runs] for name, runs in alternate(work, 5).items()}
    show(f'poses beside images, {storage}{" with zstd" * (compression != "none")}, s', seconds)
    least = 5 if (storage, compression) == ('mcap', 'none') else 0
    for command in ('convert', 'inspect'):
        show_ratio(f'script / {command}', seconds['script'], seconds[command], least=least)
    shutil.rmtree(bag)


def _process(*arguments: object) -> tuple[float, float]:
    start = perf_counter()
    command = [sys.executable, '-c', REPORT_PEAK, *map(str, arguments)]
    output = subprocess.run(command, check=True, capture_output=True, timeout=600).stdout
    return perf_counter() - start, int(output.split()[-1]) / 1000
