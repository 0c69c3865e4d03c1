"""Seeded random messages, serialized without the package's own code."""

import importlib
import pkgutil
import struct

import numpy as np

from rot_axis_angle.messages.description import plain_number


def installed_type_names():
    """Return every installed message type."""
    packages = [each.name for each in pkgutil.iter_modules() if each.name.endswith('_msgs')]
    return [
        f'{package}/msg/{name}'
        for package in packages
        if package != 'test_msgs'
        for name, value in vars(importlib.import_module(f'{package}.msg')).items()
        if hasattr(value, 'SLOT_TYPES')
    ]


def random_cdr(message_type, shape_seed, value_seed, order='<'):
    """Messages with one `shape_seed` have the same lengths. Their padding holds garbage."""
    shape, values = np.random.default_rng(shape_seed), np.random.default_rng(value_seed)
    data = bytearray()

    def number(code, value):
        data.extend(values.bytes(-len(data) % struct.calcsize(f'<{code}')))
        data.extend(struct.pack(order + code, value))

    def add(part):
        if part.element:
            count = part.length or int(shape.choice([0, 1, 1, 2, 3]))
            if not part.length:
                number('I', count)
            for _ in range(count):
                add(part.element)
        elif part.is_message:
            data.extend(b'' if part.fields else b'\0')
            for each in part.fields.values():
                add(each)
        elif part.code == 's':
            text = ''.join(shape.choice(list('ab/_ü'), shape.integers(7)))
            text = text.replace('a', values.choice(['a', 'a', 'a', 'c'])).encode() + b'\0'
            number('I', len(text))
            data.extend(text)
        elif part.name == 'float':
            number(part.code, values.normal())
        else:
            lowest = -100 if part.code in 'bhiq' else 0
            number(part.code, int(values.integers(lowest, 2 if part.code == '?' else 128)))

    add(message_type)
    return (b'\0\1\0\0' if order == '<' else b'\0\0\0\0') + bytes(data)


def damaged(serialized, rng):
    """Return the message cut short, grown, or with some bytes changed."""
    kind, data = rng.integers(4), bytearray(serialized)
    if kind == 0:
        return serialized[: rng.integers(len(serialized))]
    if kind == 1:
        return serialized + rng.bytes(rng.integers(1, 30))
    for place in rng.integers(len(data), size=rng.integers(1, 4)):
        if kind == 2:
            data[place] = rng.integers(256)
        else:  # a huge length, where lengths are
            data[place // 4 * 4 : place // 4 * 4 + 4] = b'\xff\xff\xff\x7f'
    return bytes(data)


def contents(message, part, fields=((),)):
    """Return the selected fields as nested lists. Floats become text, so that NaN equals NaN."""
    if part.element:
        return [contents(each, part.element, fields) for each in message]
    if not part.is_message:
        return message if isinstance(message, str) else repr(plain_number(message) + 0)
    below = {
        name: [field[1:] for field in fields if field[:1] in ((), (name,))] for name in part.fields
    }
    return [
        contents(getattr(message, name), part.fields[name], each)
        for name, each in below.items()
        if each
    ]
