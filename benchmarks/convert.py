"""The bag commands as whole processes: their speed, and how time and memory grow with the bag."""

import compileall
import shutil
import struct
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import numpy as np

import rot_axis_angle
from rot_axis_angle.messages.description import CDR_HEADER_SIZE
from test.support.bags import POSE, START_NS, STEP_NS, Recording
from test.support.rotations import about

from .compare import alternate, figures, show, show_ratio
from .traffic import MATRICES, POSES, Traffic, messages

COUNT = 100_000  # messages in a short bag; a long one has ten times as many
IMAGE = 'sensor_msgs/msg/Image'
IMAGE_COUNT = 1850
# A child's own peak. getrusage would count this process's memory, which the child inherits.
REPORT_PEAK = """
import atexit, runpy, sys
atexit.register(lambda: print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]))
runpy.run_module(sys.argv.pop(1), run_name='__main__')
"""


class Cost(NamedTuple):
    """Of one process, from its start to its exit."""

    seconds: float
    peak_megabytes: float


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
    """Run each command in `outputs` on a short and a long bag, beside the usual script."""
    recording = Recording()
    data = messages(traffic)
    for number in range(10 * COUNT):
        time_ns = START_NS + number * STEP_NS
        message = data[number % len(data)]
        if traffic is POSES:
            message = _with_stamp(message, time_ns)
        recording.add('/in', message, traffic.type_name, time_ns)
    short = recording.write(folder / f'{title}_short', part=slice(COUNT))
    long = recording.write(folder / f'{title}_long')
    work = {'script': partial(_usual_script, short, folder)}
    if traffic is POSES:
        work['script, ten times as long'] = partial(_usual_script, long, folder)
    for command, output in outputs.items():
        ours = partial(_command, command, '--topic=/in', '--force', '-o', folder / output)
        work[command] = partial(ours, short)
        work[f'{command}, ten times as long'] = partial(ours, long)
    results = alternate(work, rounds=3)
    seconds = figures(results, 'seconds')
    show(f'{COUNT} of {title} in an uncompressed MCAP, s', seconds)
    show_ratio('script / convert', seconds['script'], seconds['convert'], least=least)
    for command in outputs:
        show_ratio(
            f'{command}, long / short', seconds[f'{command}, ten times as long'], seconds[command]
        )
    show('peak memory, MB', figures(results, 'peak_megabytes'))


def _with_stamp(message: bytes, stamp_ns: int) -> bytes:
    """Replace the stamp of a serialized message that starts with a header."""
    stamp = struct.pack('<iI', *divmod(stamp_ns, 10**9))
    return message[:CDR_HEADER_SIZE] + stamp + message[CDR_HEADER_SIZE + len(stamp) :]


def _two_sensors(folder: Path) -> None:
    """Run `compare` on an encoder, and a pose that is 20 ms late."""
    times = np.arange(5 * COUNT) / 100
    recording = Recording().joints({'door': np.sin(times)}, times)
    recording.timed('/in', about((0, 0, 1), np.sin(times - 0.02)), times)
    flags = ['--topic=/in', '--field=', '--format=auto']
    flags += ['--topic=/joint_states', '--field=position[0]', '--format=angle']
    work = {}
    for count in (COUNT, 10 * COUNT):
        bag = recording.write(folder / f'two_{count}', part=slice(count))
        work[f'{count} messages'] = partial(_command, 'compare', *flags, bag)
    work['inspect'] = partial(_command, 'inspect', *flags, bag)
    results = alternate(work, rounds=3)
    seconds = figures(results, 'seconds')
    show('compare, s', seconds)
    show_ratio('compare / inspect', seconds[f'{10 * COUNT} messages'], seconds['inspect'], most=1.5)
    show('compare, peak memory, MB', figures(results, 'peak_megabytes'))


def _beside_images(storage: str, compression: str, folder: Path) -> None:
    """Read a pose at 90 Hz from among a minute of 640x480 images at 30 Hz, which is 1.7 GB."""
    recording = Recording()
    poses = messages(POSES, 3 * IMAGE_COUNT)
    image = recording.new(IMAGE, height=480, width=640, encoding='rgb8', step=1920)
    image.data = np.random.default_rng(0).integers(16, size=480 * 1920, dtype=np.uint8)
    pixels = bytes(recording.store.serialize_cdr(image, IMAGE))
    for number, pose in enumerate(poses):
        time_ns = START_NS + number * 10**9 // 90
        if number % 3 == 0:
            recording.records.append(('/image', IMAGE, time_ns, pixels))
        recording.records.append(('/in', POSE, time_ns, pose))
    bag = recording.write(folder / 'images', storage, compression)
    work = {
        'script': partial(_usual_script, bag, folder),
        'convert': partial(
            _command, 'convert', bag, '--topic=/in', '--force', '-o', folder / 'out.csv'
        ),
        'inspect': partial(_command, 'inspect', bag),
    }
    seconds = figures(alternate(work, rounds=5), 'seconds')
    packing = '' if compression == 'none' else ' with zstd'
    show(f'poses beside images, {storage}{packing}, s', seconds)
    least = 5 if (storage, compression) == ('mcap', 'none') else 0
    for command in ('convert', 'inspect'):
        show_ratio(f'script / {command}', seconds['script'], seconds[command], least=least)
    shutil.rmtree(bag)


def _command(*arguments: object) -> Cost:
    return _process('rot_axis_angle', *arguments)


def _usual_script(bag: Path, folder: Path) -> Cost:
    return _process('benchmarks.usual_bag_script', bag, folder / 'out.csv')


def _process(module: str, *arguments: object) -> Cost:
    start = perf_counter()
    command = [sys.executable, '-c', REPORT_PEAK, module, *map(str, arguments)]
    output = subprocess.run(command, check=True, capture_output=True, timeout=600).stdout
    seconds = perf_counter() - start
    peak_kilobytes = int(output.split()[-1])
    return Cost(seconds, peak_kilobytes / 1000)
