import numpy as np
import pytest

from rot_axis_angle.commands.cli.arguments import parse_arguments
from rot_axis_angle.commands.cli.streams import chosen_streams
from rot_axis_angle.core.errors import UserError


def streams(flags, warn=pytest.fail):
    options = parse_arguments(['convert', 'bag', '-o', 'out', *flags.split()], warn)
    return {each.settings.name: each for each in chosen_streams(options, warn)}


def values(flags, setting):
    return {name: getattr(each.settings, setting) for name, each in streams(flags).items()}


def test_topics_get_distinct_stream_names():
    topics = '--topic a/b --topic /a_b --topic /a/b --topic /vision/rotation_matrix --topic /3d'
    assert list(streams(topics)) == ['a_b', 'a_b_2', 'vision', 'topic_3d']


@pytest.mark.parametrize(
    ('flags', 'setting', 'expected'),
    [
        (
            '--topic /tf --field t[id=a] --topic /tf --field t[id=b]',
            'field',
            {'tf_a': 't[id=a]', 'tf_b': 't[id=b]'},
        ),
        ('--field x --topic a --field y --topic a', 'field', {'a': 'x', 'a_2': 'y'}),
        (
            '--topic a --field x --topic b --topic c --field y',
            'field',
            {'a': 'x', 'b': '', 'c': 'y'},
        ),
        ('--topic a --unwrap --topic b', 'unwrap', {'a': True, 'b': True}),
        (
            '--unwrap --topic a --topic b --no-unwrap --topic c',
            'unwrap',
            {'a': True, 'b': False, 'c': True},
        ),
        ('--parent-frame p --child-frame a --child-frame b', 'parent_frame', {'a': 'p', 'b': 'p'}),
        ('--max-step inf --unwrap --unwrap', 'max_step', {'vision': np.inf, 'joint': np.inf}),
    ],
)
def test_repeated_flags_go_to_their_streams(flags, setting, expected):
    assert values(flags, setting) == expected


@pytest.mark.parametrize(
    ('flags', 'warning'),
    [
        ('--topic a --field x --field y', '--field is given twice for one stream, so x is ignored'),
        ('--sign steady_axis --sign positive_angle', 'so steady_axis is ignored'),
        ('-o other', '--output is given twice, so out is ignored'),
        ('-r a:=b', 'ignoring the remapping of /a'),
    ],
)
def test_no_flag_is_dropped_in_silence(flags, warning):
    warnings = []
    streams(flags, warnings.append)
    (only,) = warnings
    assert warning in only


@pytest.mark.parametrize('where', ['--topic /r/tf', '-r /tf:=/r/tf -r /tf_static:=/r/tf_static'])
def test_tf_tree_under_a_namespace(where):
    assert streams(f'{where} --parent-frame a --child-frame b')['b'].topics == (
        '/r/tf',
        '/r/tf_static',
    )


def test_one_frame_is_not_enough():
    with pytest.raises(UserError, match='--parent-frame and --child-frame must name two different'):
        streams('--child-frame b')
