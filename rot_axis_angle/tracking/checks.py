"""The building blocks for checking a setting's value.

A check takes a Python value, never the text of one. `settings/kinds.py` reads text first, and then
applies the same checks.
"""

import math
import reprlib
from collections.abc import Callable, Collection, Iterable
from numbers import Real
from typing import Any, NamedTuple

from ..core.errors import InvalidArgument
from ..core.quaternion import Vector
from ..core.validation import Floats, real_array

# Python's own conversions raise these, so any of them means that a value is not allowed.
BAD_VALUE_ERRORS = (ValueError, TypeError, OverflowError)
# The largest integer that a ROS parameter holds. No stream has that many samples.
_LARGEST_COUNT = 2**63 - 1


class Check(NamedTuple):
    """The values that a setting allows."""

    allowed: str  # completes the sentence "The setting must be ..."
    # Returns the value as it is stored, such as 1.0 for 1, or raises one of BAD_VALUE_ERRORS.
    normal_form: Callable[[Any], Any]

    def checked(self, value: object, setting: str) -> Any:
        """Return the value in normal form, or raise InvalidArgument."""
        try:
            return self.normal_form(value)
        except BAD_VALUE_ERRORS:
            raise InvalidArgument(setting, requirement(self.allowed, value)) from None


def requirement(allowed: str, value: object) -> str:
    """Return the words of a refusal that follow the setting's name."""
    return f'must be {allowed}; got {reprlib.repr(value)}'


def require(condition: bool) -> None:
    """Refuse the value that is being checked unless the condition holds."""
    if not condition:
        raise ValueError


def one_of(names: Collection[str]) -> Check:
    def normal_form(value: object) -> str:
        require(isinstance(value, str) and value in names)
        return str(value)

    return Check(f'one of {", ".join(names)}', normal_form)


def number(allowed: str, *, lowest: float, highest: float) -> Check:
    """Allow the numbers from `lowest` to `highest`, both included."""

    def normal_form(value: object) -> float:
        result = _real_number(value)
        require(lowest <= result <= highest)
        return result

    return Check(allowed, normal_form)


def limit(allowed: str, *, lowest: float, highest: float) -> Check:
    """Allow what `number` does, and also infinity, which stands for no limit."""
    finite = number(allowed, lowest=lowest, highest=highest)

    def normal_form(value: object) -> object:
        return math.inf if _real_number(value) == math.inf else finite.normal_form(value)

    return Check(allowed, normal_form)


def count(allowed: str, *, highest: float) -> Check:
    """Allow the whole numbers from 1 to `highest`, also if they are given as floats."""

    def normal_form(value: Any) -> int:
        result = _real_number(value)
        require(1 <= result <= highest and result.is_integer())
        return min(int(value), _LARGEST_COUNT)

    return Check(allowed, normal_form)


def _real_number(value: object) -> float:
    if not isinstance(value, (float, int, Real)):  # Real covers all three, but is slow to test
        raise TypeError
    return float(value)


def _switch(value: object) -> bool:
    require(value in (True, False))  # 1 and 0 are equal to these
    return bool(value)


def _array(value: Any) -> Floats:
    """Return the numbers of an array, or of any other collection."""
    require(not isinstance(value, str))
    if isinstance(value, Iterable) and not hasattr(value, '__array__'):
        value = list(value)
    return real_array(value)


def _vector(value: object) -> Vector:
    numbers = _array(value)
    require(numbers.shape == (3,))
    x, y, z = numbers.tolist()
    require(math.isfinite(x) and math.isfinite(y) and math.isfinite(z))
    return x, y, z


def _direction(value: object) -> Vector | None:
    """Return a vector of any length but zero. None and an empty list stand for no direction."""
    if value is None:
        return None
    numbers = _array(value)
    if len(numbers) == 0:
        return None
    vector = _vector(numbers)
    require(any(vector))
    return vector


SWITCH = Check('true or false', _switch)
VECTOR = Check('three finite numbers', _vector)
DIRECTION = Check('three finite numbers, not all zero', _direction)
