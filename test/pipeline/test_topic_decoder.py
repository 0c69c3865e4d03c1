import numpy as np
import pytest

from rot_axis_angle import InvalidRotation
from rot_axis_angle.core.errors import UserError
from rot_axis_angle.inputs.rotation_search import rotation_paths
from rot_axis_angle.pipeline.outputs import output_serializer, outputs_of
from rot_axis_angle.pipeline.samples import TrackedSample
from rot_axis_angle.pipeline.topic_decoder import TopicDecoder
from rot_axis_angle.pipeline.wiring import create_streams
from rot_axis_angle.settings.table import StreamSettings

from ..support.optional import require
from ..support.random_messages import damaged, installed_type_names, random_cdr
from ..support.streams import outcomes


def comparable(results):
    return [str(each) if isinstance(each, InvalidRotation) else each for each in results]


@pytest.mark.parametrize('format', ['auto', 'quaternion_wxyz', 'euler_sxyz'])
def test_no_installed_type_raises_and_both_decoders_give_the_same_outcomes(format, capfd):
    require('rclpy')
    from rot_axis_angle.node.message_types import deserializer, installed_type

    rng, samples = np.random.default_rng(0), 0
    serializers = [
        output_serializer(each, installed_type(each.type_name), StreamSettings('s'))
        for each in outputs_of(StreamSettings('s'))
    ]
    for name in installed_type_names():
        message_type, deserialize = installed_type(name), deserializer(name)
        found = [path.replace('FRAME', 'a') for path in rotation_paths(message_type, format)]
        decoders = [TopicDecoder(message_type, deserialize, is_cdr) for is_cdr in (True, False)]
        for field in ['', *message_type.fields, *found]:
            settings = StreamSettings('s').changed(
                {'field': field, 'format': format, 'tolerance': 9}
            )
            for decoder in decoders:
                (stream,) = create_streams([settings])
                try:
                    decoder.add(stream, stream.input.topics[0])
                except UserError:
                    break
        for seed in range(20 if decoders[0].streams else 0):
            serialized = random_cdr(message_type, seed % 5, seed)
            partial, full = (outcomes(decoder, serialized) for decoder in decoders)
            assert comparable(partial) == comparable(full), name
            for sample in (each for each in partial if isinstance(each, TrackedSample)):
                samples += all(serialize(sample, sample.stamp_ns or 0) for serialize in serializers)
        for seed in range(20 if decoders[0].streams else 0):
            outcomes(decoders[0], damaged(random_cdr(message_type, seed, seed), rng))
        assert all(stream.report.received == 40 for stream in decoders[0].streams)
    assert samples > 200
