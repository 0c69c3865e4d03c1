"""Reads the numbers in a part of a message, in the order of its fields."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from ..messages.description import FieldType, Message, plain_number, plain_numbers
from .multi_array import is_multi_array, read_multi_array


class NumberReader(NamedTuple):
    read: Callable[[Message], Sequence[float]]
    size: int | None  # how many numbers there are, if the type fixes it


def number_reader(part: FieldType) -> NumberReader | None:
    """Return None if the part holds anything other than numbers."""
    if part.is_number:
        return NumberReader(lambda number: (plain_number(number),), 1)
    if part.is_number_list:
        return NumberReader(plain_numbers, part.length)
    if is_multi_array(part):
        return NumberReader(lambda message: read_multi_array(message)[0], None)
    if part.element is not None:
        item = number_reader(part.element)
        return item and NumberReader(
            lambda items: [number for each in items for number in item.read(each)],
            part.length and item.size and part.length * item.size,
        )
    return joined_reader([(attrgetter(name), each) for name, each in part.fields.items()])


class MissingElement(Exception):
    """The message lacks a list element that a path asks for."""


def joined_reader(
    parts: Sequence[tuple[Callable[[Message], Message], FieldType]],
) -> NumberReader | None:
    """Join the numbers of several parts. Each comes with the function that takes it."""
    readers = [(take, reader) for take, part in parts if (reader := number_reader(part))]
    if not parts or len(readers) < len(parts):
        return None

    def read(message: Message) -> Sequence[float]:
        numbers: list[float] = []
        for take, reader in readers:
            if (value := take(message)) is None:
                raise MissingElement
            numbers += reader.read(value)
        return numbers

    sizes = [reader.size or 0 for _, reader in readers]
    return NumberReader(read, sum(sizes) if all(sizes) else None)
