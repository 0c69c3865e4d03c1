"""The bag commands as whole processes: their speed, and how time and memory grow with the bag."""

import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import rot_axis_angle
from test.support.bags import START_NS, STEP_NS, Recording

from .compare import alternate, show, show_ratio
from .traffic import MATRICES, POSES, Traffic, messages

COUNT = 100_000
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


def _process(*arguments: object) -> tuple[float, float]:
    start = perf_counter()
    command = [sys.executable, '-c', REPORT_PEAK, *map(str, arguments)]
    output = subprocess.run(command, check=True, capture_output=True, timeout=600).stdout
    return perf_counter() - start, int(output.split()[-1]) / 1000
