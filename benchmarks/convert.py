"""`convert` as a whole process: its speed, and how time and memory grow with the bag."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from test.support.bags import Recording
from test.support.rotations import random_matrices

from .compare import alternate, show, show_ratio

COUNT = 100_000
# A child's own peak; getrusage would count this process's memory, which it inherits.
REPORT_PEAK = """
import atexit, runpy, sys
atexit.register(lambda: print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]))
runpy.run_module(sys.argv.pop(1), run_name='__main__')
"""


def run() -> None:
    with TemporaryDirectory() as scratch:
        recording = Recording().arrays('/vision/rotation_matrix', random_matrices(10 * COUNT, 0))
        short = recording.write(Path(scratch, 'short'), part=slice(COUNT))
        long, out = recording.write(Path(scratch, 'long')), Path(scratch, 'out.csv')
        convert = 'rot_axis_angle', 'convert', '--force', '-o', out
        work = {
            'convert': lambda: _process(*convert, short),
            'rosbags and SciPy': lambda: _process('benchmarks.usual_bag_script', short, out),
            'convert, ten times as long': lambda: _process(*convert, long),
        }
        results = alternate(work, rounds=3)
    seconds = {name: [each[0] for each in runs] for name, runs in results.items()}
    show(f'{COUNT} matrices from an uncompressed MCAP to CSV, s', seconds)
    show_ratio('script / ours', seconds['rosbags and SciPy'], seconds['convert'], least=2)
    show_ratio('long / short', seconds['convert, ten times as long'], seconds['convert'])
    show('peak memory, MB', {name: [each[1] for each in runs] for name, runs in results.items()})


def _process(*arguments: object) -> tuple[float, float]:
    start = perf_counter()
    command = [sys.executable, '-c', REPORT_PEAK, *map(str, arguments)]
    output = subprocess.run(command, check=True, capture_output=True, timeout=600).stdout
    return perf_counter() - start, int(output.split()[-1]) / 1000
