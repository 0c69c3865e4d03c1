"""The manual stays true to the code."""

import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle.commands.cli.arguments import parse_arguments
from rot_axis_angle.commands.cli.node_help import node_help
from rot_axis_angle.pipeline.outputs import OUTPUTS
from rot_axis_angle.settings.flat_parameters import parameter_value
from rot_axis_angle.settings.offline import UrdfSources, streams_from_node
from rot_axis_angle.settings.table import GROUPS, NODE_SETTINGS, STREAM_SETTINGS
from rot_axis_angle.settings.traits import Group

from .support.drivers import DRIVERS
from .support.markdown import PAGES, ROOT, code_blocks
from .support.motions import knee_angle, knee_imus
from .support.optional import require
from .support.rotations import Y, Z, about, assert_close


def as_yaml(value):
    return json.dumps(value).replace('Infinity', '.inf')


def parameter_tables():
    lines = []
    for title, settings in {**GROUPS, Group.NODE.value: NODE_SETTINGS.values()}.items():
        lines += [
            f'## {title}',
            '',
            '| Name | Default | Takes | Live | Meaning |',
            '| --- ' * 5 + '|',
        ]
        lines += [
            f'| `{row.name}` | `{as_yaml(parameter_value(row.default))}` '
            f'| {row.kind.allowed.partition(" (")[0]} '
            f'| {"yes" if row.is_live else "no"} | {row.description} |'
            for row in settings
        ]
        lines.append('')
    return '\n'.join(lines)


def test_each_setting_is_in_one_group_and_both_help_texts_have_the_groups():
    assert [row.name for rows in GROUPS.values() for row in rows] == list(STREAM_SETTINGS)
    flags = subprocess.run(
        [sys.executable, '-m', 'rot_axis_angle', 'convert', '--help'],
        capture_output=True,
        text=True,
    ).stdout
    for text in (node_help().lower(), flags):
        places = [text.index(title.rstrip('?').lower()) for title in list(GROUPS)[:-1]]
        assert places == sorted(places)


def test_reference_has_every_parameter_and_output():
    reference = PAGES[ROOT / 'docs/settings.md']
    assert reference.endswith(parameter_tables()), f'it should end:\n{parameter_tables()}'
    for output in OUTPUTS:
        assert f'| `S/{output.topic}` | out | {output.type_name} |' in PAGES[ROOT / 'README.md']


@pytest.mark.parametrize('index', range(len(code_blocks('python'))))
def test_python_example_runs(index, domain, tmp_path):
    code = code_blocks('python')[index]
    if 'rclpy' in code:
        require('rclpy')
    if 'launch_ros' in code:
        require('launch_ros')
    (thigh, times), _ = knee_imus(5, 50, 50)
    thigh, shank, joint = (
        Rotation.from_matrix(each).as_quat()
        for each in (
            thigh,
            about(Z, 2) @ thigh @ about(Y, knee_angle(times)),
            about(Y, knee_angle(times)),
        )
    )
    np.savetxt(
        tmp_path / 'trajectory.txt', np.column_stack((times, np.ones((len(times), 3)), joint))
    )
    imus = np.column_stack((times, np.roll(thigh, 1, axis=1), np.roll(shank, 1, axis=1)))
    np.savetxt(tmp_path / 'imus.csv', imus, delimiter=',', header='names')
    result = subprocess.run(
        [sys.executable, '-c', code], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 0, result.stderr
    if 'angles.txt' in code:
        assert_close(np.loadtxt(tmp_path / 'angles.txt'), knee_angle(times), 1e-4)
    for promised in re.findall(r'print\(.*  # (.*)', code):
        assert promised in result.stdout.splitlines()


EXAMPLE_FILES = [*code_blocks('yaml'), *(path.read_text() for path in ROOT.glob('config/*.yaml'))]


@pytest.mark.parametrize('index', range(len(EXAMPLE_FILES)))
def test_example_parameters_load_with_no_warning(index, tmp_path):
    (tmp_path / 'example.yaml').write_text(EXAMPLE_FILES[index], encoding='utf-8')
    example_urdf = UrdfSources(ROOT / 'config/arm.urdf', pytest.fail)
    assert streams_from_node([tmp_path / 'example.yaml'], [], pytest.fail, example_urdf)


def test_example_commands_parse():
    lines = '\n'.join(code_blocks('sh')).replace('\\\n', '').splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith('rot_axis_')]
    assert {parse_arguments(words[1:], pytest.fail).command for words in commands} >= {
        'inspect',
        'compare',
        'convert',
        'plot',
        'replay',
    }


@pytest.mark.parametrize('name', DRIVERS)
def test_table_of_drivers_has_the_settings_that_are_tested(name):
    settings = DRIVERS[name]['settings'].items()
    cell = ', '.join(f'`{key}: {"true" if value is True else value}`' for key, value in settings)
    assert f'| {cell} |' in PAGES[ROOT / 'docs/recipes.md']


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for name, anchor in re.findall(r'\]\((?!http)([^)#]*)#?([^)]*)\)', text):
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), f'{page.name}: {name}'
            if anchor:
                headings = re.findall(r'^#+ (.*)', PAGES[target], re.M)
                assert anchor in [
                    each.lower().replace(' ', '-').rstrip('?').replace("'", '') for each in headings
                ]


def test_examples_set_the_type_of_each_topic():
    recipes = PAGES[ROOT / 'docs/recipes.md']
    assert len(re.findall(r'topic: "?/.*\n +type: ', recipes)) == recipes.count('  topic: ') > 0
    files = (*ROOT.glob('launch/*_arm*'), *ROOT.glob('examples/*.launch.*'))
    blocks = (block for kind in ('python', 'sh', 'xml', 'yaml') for block in code_blocks(kind))
    for example in (*blocks, *(path.read_text() for path in files)):
        topics = re.findall(r"""\btopic(?::|': |" value)|/rotation_matrix" to""", example)
        types = re.findall(r"""\btype(?::|': |" value)""", example)
        assert len(topics) <= len(types), example


def test_tests_that_thresholds_name_exist():
    def found_in(folder, pattern):
        texts = (path.read_text(encoding='utf-8') for path in (ROOT / folder).rglob('*.py'))
        return {name for text in texts for name in re.findall(pattern, text)}

    named = found_in('rot_axis_angle', r'# (test_\w+)')
    assert named
    assert named <= found_in('test', r'def (test_\w+)')
