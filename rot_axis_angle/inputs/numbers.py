"""Reads the numbers in a part of a message, in the order of its fields."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from ..messages.description import FieldType, Message, plain_number, plain_numbers
from .multi_array import is_multi_array, read_multi_array


class MissingElement(Exception):
    """The message lacks a list element that a path asks for."""


class NumberReader(NamedTuple):
    """Turns a part of a message into a flat list of numbers."""

    read: Callable[[Message], Sequence[float]]
    size: int | None  # how many numbers there are, if the type fixes it


def number_reader(part: FieldType) -> NumberReader | None:
    """Return the reader for a type, or None if the type holds anything other than numbers."""
    if part.is_number:
        return NumberReader(lambda number: (plain_number(number),), size=1)
    if part.is_number_list:
        return NumberReader(plain_numbers, size=part.length)
    if is_multi_array(part):
        return NumberReader(_multi_array_numbers, size=None)
    if part.element is not None:
        return _list_reader(part.element, part.length)
    return joined_reader([(attrgetter(name), field) for name, field in part.fields.items()])


def _multi_array_numbers(message: Message) -> Sequence[float]:
    numbers, _ = read_multi_array(message)
    return numbers


def _list_reader(element: FieldType, length: int | None) -> NumberReader | None:
    """Return the reader for a list of messages, such as three Vector3 that are a matrix's rows."""
    element_reader = number_reader(element)
    if element_reader is None:
        return None

    def read(items: Message) -> Sequence[float]:
        return [number for item in items for number in element_reader.read(item)]

    if not length:
        return NumberReader(read, size=length)
    if element_reader.size is None:
        return NumberReader(read, size=None)
    return NumberReader(read, size=length * element_reader.size)


def joined_reader(
    parts: Sequence[tuple[Callable[[Message], Message], FieldType]],
) -> NumberReader | None:
    """Join the numbers of several parts, each with the function that takes it from the message.

    Return None if there is no part, or if one holds anything other than numbers.
    """
    if not parts:
        return None
    readers = []
    for take, part in parts:
        reader = number_reader(part)
        if reader is None:
            return None
        readers.append((take, reader))

    def read(message: Message) -> Sequence[float]:
        numbers: list[float] = []
        for take, reader in readers:
            value = take(message)
            if value is None:
                raise MissingElement
            numbers += reader.read(value)
        return numbers

    fixed_sizes = [reader.size for _, reader in readers if reader.size]
    is_fixed = len(fixed_sizes) == len(readers)
    return NumberReader(read, size=sum(fixed_sizes) if is_fixed else None)
