"""Messages as real drivers publish them, cut down to the fields that matter."""

import json
from pathlib import Path

from .bags import Recording

DRIVERS = json.loads(Path(__file__).with_name('driver_cases.json').read_text())


def driver_recording(name, ros1=False):
    case = DRIVERS[name]
    recording = Recording(ros1, case['definitions'])
    return recording.add('/driver', recording.new(case['type'], **case['message']))


def flags(settings):
    names = {f'--{name.replace("_", "-")}': value for name, value in settings.items()}
    return [name if value is True else f'{name}={value}' for name, value in names.items()]
