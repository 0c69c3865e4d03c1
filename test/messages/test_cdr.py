"""The partial reader and the writer agree with rclpy's and rosbags' own code."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

from rot_axis_angle import InvalidRotation
from rot_axis_angle.core.errors import unreadable
from rot_axis_angle.messages.cdr_reader import CdrReader, PartialMessage
from rot_axis_angle.messages.cdr_writer import VARIABLE, message_writer

from ..support.bags import Recording
from ..support.drivers import DRIVERS
from ..support.optional import require
from ..support.random_messages import contents, damaged, installed_type_names, random_cdr


def rclpy_decoders():
    require('rclpy')
    from rot_axis_angle.node.message_types import deserializer, installed_type

    return [(installed_type(name), deserializer(name)) for name in installed_type_names()]


def rosbags_decoders():
    stores = [Recording(definitions=case['definitions']).store for case in DRIVERS.values()]
    from rot_axis_angle.bags.definitions import stored_type

    def decoder(store, name):
        def deserialize(serialized):
            try:
                return store.deserialize_cdr(serialized, name)
            except Exception as error:
                raise unreadable(error) from None

        return stored_type(store, name), deserialize

    standard = [name for name in stores[0].fielddefs if '_msgs/' in name]
    drivers = zip(stores, (case['type'] for case in DRIVERS.values()), strict=True)
    return [decoder(stores[0], name) for name in standard] + [decoder(*each) for each in drivers]


both_decoders = pytest.mark.parametrize('decoders', [rclpy_decoders, rosbags_decoders])


def leaves(part, name=()):
    part = part.element or part
    inner = [leaf for key, each in part.fields.items() for leaf in leaves(each, (*name, key))]
    return inner or [name]


def some_fields(message_type, rng):
    names = leaves(message_type)
    return [names[index] for index in rng.integers(len(names), size=rng.integers(1, 6))]


@both_decoders
def test_selected_fields_equal_the_full_decoders_as_layouts_change(decoders):
    rng, types = np.random.default_rng(0), decoders()
    assert len(types) > 100
    for message_type, deserialize in types:
        for fields in ([()], some_fields(message_type, rng), some_fields(message_type, rng)):
            reader = CdrReader(message_type, fields, deserialize)
            for seed in range(12):
                order = '>' if seed == 7 else '<'
                serialized = random_cdr(message_type, int(rng.integers(4)), seed, order)
                found = reader.read(serialized)
                assert isinstance(found, PartialMessage) == (order == '<'), message_type.name
                expected = contents(deserialize(serialized), message_type, fields)
                assert contents(found, message_type, fields) == expected, message_type.name


@pytest.mark.exhaustive
@both_decoders
def test_damaged_message_is_refused_or_read_as_the_full_decoder_reads_it(decoders, capfd):
    rng, refused, compared = np.random.default_rng(1), 0, 0
    types = decoders()
    tracemalloc.start()
    for message_type, deserialize in types:
        fields = some_fields(message_type, rng)
        reader = CdrReader(message_type, fields, deserialize)
        for seed in range(25):
            whole = random_cdr(message_type, seed % 3, seed)
            reader.read(whole)
            serialized = damaged(whole, rng)
            expected = None
            with suppress(InvalidRotation):
                expected = contents(deserialize(serialized), message_type, fields)
            try:
                found = contents(reader.read(serialized), message_type, fields)
            except InvalidRotation:
                found, refused = None, refused + 1
            # Damage in a field that is not needed may pass unnoticed, but a cut never does.
            if expected is not None or len(serialized) < len(whole):
                assert found == expected, (message_type.name, serialized)
                compared += 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (refused > 500, compared > 1500, peak < 50e6) == (True, True, True)


@pytest.mark.exhaustive
def test_ever_new_layouts_take_bounded_memory_and_long_lists_are_skipped():
    recording = Recording()
    from rot_axis_angle.bags.definitions import stored_type

    name = 'visualization_msgs/msg/Marker'
    reader = CdrReader(stored_type(recording.store, name), [('ns',), ('text',)], pytest.fail)
    marker = recording.new(name, text='end')
    point = recording.new('geometry_msgs/msg/Point')
    tracemalloc.start()
    for count in range(12_000):
        marker.ns = 'x' * (count % 700) + str(count)
        assert reader.read(bytes(recording.store.serialize_cdr(marker, name))).ns == marker.ns
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    marker.points = [point] * 50_000
    assert reader.read(bytes(recording.store.serialize_cdr(marker, name))).text == 'end'


@both_decoders
def test_written_messages_decode_to_their_contents(decoders):
    def filled(part, rng, variables):
        """Return the contents for the writer, and what they should decode to."""
        if part.element:
            pairs = [
                filled(part.element, rng, variables) for _ in range(part.length or rng.integers(2))
            ]
            return [given for given, _ in pairs], [expected for _, expected in pairs]
        if part.is_message:
            pairs = {name: filled(each, rng, variables) for name, each in part.fields.items()}
            return {name: pair[0] for name, pair in pairs.items()}, [
                pair[1] for pair in pairs.values()
            ]
        if part.code == 's':
            return ('ü' * rng.integers(4),) * 2
        value = int(rng.integers(100)) / 4 if part.name == 'float' else int(rng.integers(2))
        if rng.random() < 0.5:
            return value, repr(value)
        variables.append(value)
        return VARIABLE, repr(value)

    rng = np.random.default_rng(2)
    for message_type, deserialize in decoders():
        variables = []
        given, expected = filled(message_type, rng, variables)
        if variables:
            serialized = message_writer(message_type, given)(tuple(variables))
            assert contents(deserialize(serialized), message_type) == expected, message_type.name


@pytest.mark.parametrize('order', '<>')
def test_length_that_cannot_fit_never_reaches_rclpy(order):
    require('rclpy')
    from rot_axis_angle.node.message_types import deserializer, installed_type

    name = 'std_msgs/msg/Float64MultiArray'
    whole, deserialize = random_cdr(installed_type(name), 3, 0, order), deserializer(name)
    for serialized in (*(whole[:size] for size in range(len(whole))), whole[:4] + b'\1' * 88):
        with pytest.raises(InvalidRotation, match=r'unreadable: a field ends at byte \d+ of'):
            deserialize(serialized)
