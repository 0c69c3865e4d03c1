"""Compares what arrives on one output topic with what is expected, in order."""

from collections import deque


class OutputCheck:
    def __init__(self, topic: str) -> None:
        self.topic = topic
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
        place = next((i for i, (_, each) in enumerate(self.pending) if each == value), 0)
        for _ in range(place + 1):
            self.confirmed, expected = self.pending.popleft()
        if value == expected:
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
