"""Checks a caller's times, in any unit, and gives them in seconds and in nanoseconds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InvalidArgument, InvalidRotation
from ..core.validation import Floats, real_array
from ..settings.table import STAMP_UNITS
from ..tracking.findings import Finding
from .missing import as_numpy_times, find_missing

_DEFAULT_PERIOD_NS = 10_000_000  # between samples that have no times
_LATEST_TIME = 2.0**31  # seconds, the limit of a ROS stamp
_EARLIEST_DATE = 1e9  # seconds since 1970; a time from here on is likely to be a date
# With no unit, a usual interval of this many seconds gets advice, and of that many an error.
_DOUBTFUL_PERIOD = 1.0
_IMPOSSIBLE_PERIOD = 1e5
_UNIT_NAMES = {'ms': 'milliseconds', 'us': 'microseconds', 'ns': 'nanoseconds'}


class Times(NamedTuple):
    """The time of each row."""

    seconds: Floats  # not finite for a row that has none
    stamps_ns: NDArray[np.int64]  # the same, and 0 for such a row
    has_unit: bool = True  # false if they are only taken to be seconds
    is_given: bool = True  # false if they only stand in for the caller's

    def of_rows(self, rows: slice | NDArray[np.bool_]) -> 'Times':
        return self._replace(seconds=self.seconds[rows], stamps_ns=self.stamps_ns[rows])

    def findings(self) -> list[Finding]:
        """Notice times that seem to be in another unit, or in the wrong order."""
        period = _usual_interval(self.seconds)
        findings = []
        if abs(period) >= _DOUBTFUL_PERIOD and not self.has_unit:
            findings.append(Finding('other unit', facts={'interval': abs(period)}))
        if period < 0:
            findings.append(Finding('newest first'))
        return findings


def default_times(count: int) -> Times:
    stamps_ns = _DEFAULT_PERIOD_NS * np.arange(count, dtype=np.int64)
    return Times(stamps_ns / 1e9, stamps_ns, is_given=False)


def checked_times(times: ArrayLike, count: int, unit: str, name: str) -> Times:
    """Return `count` times, or raise ValueError. `unit` is a value of `stamp_unit`."""
    array = _as_array(times, name)
    if array.shape not in ((count,), (count, 1)):
        raise InvalidArgument(
            name, f'must hold one time for each of the {count} rows; got {array.shape}'
        )
    array = array.ravel()
    if array.dtype.kind in 'Mm':  # datetime64 or timedelta64
        return _from_dates(array, name)

    unit_ns = STAMP_UNITS['s' if unit == 'auto' else unit]
    seconds = array / (STAMP_UNITS['s'] // unit_ns)
    largest = np.abs(seconds[np.isfinite(seconds)]).max(initial=0.0)
    is_too_slow = unit == 'auto' and _usual_interval(seconds) > _IMPOSSIBLE_PERIOD
    if largest >= _LATEST_TIME or is_too_slow:
        raise _wrong_unit(name, unit, largest * STAMP_UNITS['s'] / unit_ns)
    return Times(seconds, _nanoseconds(array, unit_ns), has_unit=unit != 'auto')


def _as_array(times: ArrayLike, name: str) -> NDArray[Any]:
    """Return integers and dates as they are, and any other numbers as floats.

    A missing time is NaT or NaN.
    """
    try:
        times = as_numpy_times(times)
        array, is_missing = find_missing(times)
        if array.dtype.kind in 'Mm':
            return np.where(is_missing, np.array('NaT', array.dtype), array)
        return array if array.dtype.kind in 'iu' and not is_missing.any() else real_array(times)
    except InvalidRotation as refusal:
        raise InvalidArgument(name, f'is not usable: {refusal.detail}') from None
    except ValueError:
        raise InvalidArgument(name, 'is not usable: it is not a rectangular array') from None


def _from_dates(dates: NDArray[Any], name: str) -> Times:
    is_missing = np.isnat(dates)
    kind = dates.dtype.kind
    whole_seconds = dates[~is_missing].astype(f'{kind}8[s]').astype(np.int64)
    if np.abs(whole_seconds).max(initial=0) >= _LATEST_TIME:
        raise InvalidArgument(name, 'must lie within 68 years of 1970; subtract the first time')
    stamps_ns = np.where(is_missing, 0, dates.astype(f'{kind}8[ns]').astype(np.int64))
    return Times(np.where(is_missing, np.nan, stamps_ns / 1e9), stamps_ns)


def _nanoseconds(values: NDArray[Any], unit_ns: int) -> NDArray[np.int64]:
    """Convert whole numbers and their fractions apart, which keeps every digit."""
    if values.dtype.kind != 'f':
        return values.astype(np.int64) * unit_ns
    fractions, wholes = np.modf(np.where(np.isfinite(values), values, 0.0))
    whole_ns = wholes.astype(np.int64) * unit_ns
    stamps_ns: NDArray[np.int64] = whole_ns + np.round(fractions * unit_ns).astype(np.int64)
    return stamps_ns


def _wrong_unit(name: str, unit: str, largest: float) -> InvalidArgument:
    """Return the error for times that are too large. It names a unit in which they are a date."""
    remedy = 'for milliseconds, microseconds or nanoseconds, set stamp_unit to ms, us or ns'
    for other, word in _UNIT_NAMES.items():
        if _EARLIEST_DATE <= largest * STAMP_UNITS[other] / 1e9 < _LATEST_TIME:
            remedy = f'if they are in {word}, set stamp_unit to {other}'
    expected = _UNIT_NAMES.get(unit, 'seconds')
    return InvalidArgument(name, f'must be in {expected}, but reach {largest:.3g}; {remedy}')


def _usual_interval(seconds: Floats) -> float:
    finite = seconds[np.isfinite(seconds)]
    return float(np.median(np.diff(finite))) if len(finite) > 1 else 0.0
