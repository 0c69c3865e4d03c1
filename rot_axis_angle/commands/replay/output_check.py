"""Compares what arrives on one output topic with what is expected, in order."""

import operator
from collections import deque
from collections.abc import Callable
from typing import Any


class OutputCheck:
    def __init__(self, topic: str, is_equal: Callable[[Any, Any], bool] = operator.eq) -> None:
        self.topic, self._is_equal = topic, is_equal
        self.expected = self.equal = self.different = self.extra = 0
        self.confirmed = 0  # the number of the latest input that has been answered
        self.pending: deque[tuple[int, object]] = deque()
        self._first_difference = ''

    def expect(self, input_number: int, value: object) -> None:
        self.expected += 1
        self.pending.append((input_number, value))

    def receive(self, value: object) -> None:
        if not self.pending:
            self.extra += 1
            return
        # A match further on means that those before it were lost.
        matches = (i for i, (_, each) in enumerate(self.pending) if self._is_equal(each, value))
        place = next(matches, 0)
        for _ in range(place + 1):
            self.confirmed, expected = self.pending.popleft()
        if self._is_equal(expected, value):
            self.equal += 1
            return
        self.different += 1
        self._first_difference = self._first_difference or (
            f'; first at input {self.confirmed}: expected {expected}, got {value}'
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
