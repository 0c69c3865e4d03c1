"""Puts the messages of a file's blocks in order, and holds few of them in memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from .storage import StoredMessage

_Key = TypeVar('_Key', int, tuple[int, int])


def in_order(
    blocks: Iterable[tuple[_Key, list[StoredMessage]]], key: Callable[[StoredMessage], _Key]
) -> Iterator[StoredMessage]:
    """Yield the messages sorted by `key`. Those with equal keys keep their order.

    Each block comes with a key that none of its messages is below. The blocks are sorted by it.
    """
    waiting: list[StoredMessage] = []
    for least_key, messages in blocks:
        # Blocks may overlap in time, so a message waits until no earlier one can come.
        ready_count = bisect_right(waiting, least_key, key=key)
        yield from waiting[:ready_count]
        del waiting[:ready_count]
        waiting += messages
        waiting.sort(key=key)
    yield from waiting
