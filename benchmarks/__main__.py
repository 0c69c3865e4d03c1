"""Runs the parts that are named, or else all but the soak.

python -m benchmarks [library] [convert] [node] [messages] [robot] [markers] [recordings] [soak]
"""

import platform
import sys
from importlib import import_module
from importlib.metadata import version

DEFAULT_PARTS = ('library', 'convert', 'node', 'messages', 'robot', 'markers', 'recordings')
PARTS = (*DEFAULT_PARTS, 'soak')


def main() -> None:
    parts = sys.argv[1:] or DEFAULT_PARTS
    if not set(parts) <= set(PARTS):
        sys.exit(f'the parts are {", ".join(PARTS)}')
    versions = (f'{name} {version(name)}' for name in ('numpy', 'scipy', 'transforms3d', 'rclpy'))
    print(f'Python {platform.python_version()}', *versions, sep=', ')
    print('Figures are medians of alternating rounds, with (lowest to highest).')
    for part in parts:
        print(f'\n== {part}', flush=True)
        import_module(f'benchmarks.{part}').run()


main()
