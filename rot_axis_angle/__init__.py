"""Rotations to axis-angle, with an axis that does not flip between samples.

Rotations are active and right-handed, act on column vectors, and are in radians. The names below
and `rot_axis_angle.node.AxisAngleNode` are the public interface; the other modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .analysis.compare_sensors.comparison import Fit
    from .core.conversions import (
        AxisAngle,
        angle_about_axis,
        axis_angle_from_matrix,
        matrix_from_axis_angle,
    )
    from .core.errors import InvalidRotation
    from .library.axis_tracker import AxisTracker
    from .library.conversion import Conversion
    from .library.functions import compare_rotations, convert_rotations, find_settings

__all__ = [
    'AxisAngle',
    'AxisTracker',
    'Conversion',
    'Fit',
    'InvalidRotation',
    'angle_about_axis',
    'axis_angle_from_matrix',
    'compare_rotations',
    'convert_rotations',
    'find_settings',
    'matrix_from_axis_angle',
]

# Where each public name is defined.
_MODULES = {
    'AxisAngle': '.core.conversions',
    'AxisTracker': '.library.axis_tracker',
    'Conversion': '.library.conversion',
    'Fit': '.analysis.compare_sensors.comparison',
    'InvalidRotation': '.core.errors',
    'angle_about_axis': '.core.conversions',
    'axis_angle_from_matrix': '.core.conversions',
    'compare_rotations': '.library.functions',
    'convert_rotations': '.library.functions',
    'find_settings': '.library.functions',
    'matrix_from_axis_angle': '.core.conversions',
}

if not TYPE_CHECKING:  # a type checker that saw `__getattr__` would accept any misspelt name

    def __getattr__(name: str) -> object:
        """Import on first use, so that the executables can handle signals before numpy loads."""
        if name not in __all__:
            raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
        module = import_module(_MODULES[name], __name__)
        value = getattr(module, name)
        globals()[name] = value  # so that the next use does not come here
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
