"""Compares what arrives on one output topic with what is expected, in order."""

import operator
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple


class _Awaited(NamedTuple):
    input_number: int
    value: object


class OutputCheck:
    """Counts a topic's messages as equal, different, lost or extra.

    If a, b and c are expected, then receiving a and c is one lost, and receiving a, x and c is one
    different.
    """

    def __init__(self, topic: str, is_equal: Callable[[Any, Any], bool] = operator.eq) -> None:
        self.topic = topic
        self.expected = 0
        self.equal = 0
        self.different = 0
        self.extra = 0
        self.confirmed = 0  # the number of the latest input that has been answered
        self.pending: deque[_Awaited] = deque()
        self._is_equal = is_equal
        self._first_difference = ''

    def expect(self, input_number: int, value: object) -> None:
        self.expected += 1
        self.pending.append(_Awaited(input_number, value))

    def receive(self, value: object) -> None:
        if not self.pending:
            self.extra += 1
            return
        self._drop_lost_before(value)
        awaited = self.pending.popleft()
        self.confirmed = awaited.input_number
        if self._is_equal(awaited.value, value):
            self.equal += 1
            return
        self.different += 1
        if not self._first_difference:
            self._first_difference = (
                f'; first at input {awaited.input_number}: expected {awaited.value}, got {value}'
            )

    def fault(self) -> str:
        """Describe everything that went wrong, or return an empty string."""
        lost = self.expected - self.equal - self.different
        if not (lost or self.different or self.extra):
            return ''
        return (
            f'{self.topic}: {lost} lost, {self.different} different, {self.extra} extra'
            + self._first_difference
        )

    def _drop_lost_before(self, value: object) -> None:
        """If the value is awaited further on, stop awaiting those before it: they were lost."""
        for place, awaited in enumerate(self.pending):
            if self._is_equal(awaited.value, value):
                for _ in range(place):
                    self.pending.popleft()
                return
