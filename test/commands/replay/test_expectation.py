import re
from xml.etree import ElementTree

import numpy as np
import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.offline import streams_from_node

from ...support.bags import Recording
from ...support.optional import require
from ...support.rotations import about

TOPIC = '-r', 'vision/rotation_matrix:=/pose'


@pytest.fixture
def bag(tmp_path, to_csv):
    recording = Recording().poses('/pose', about([1, 2, 3], np.linspace(0.5, 3, 8)), '=kamera_ü')
    to_csv(recording.write(tmp_path / 'run'), *TOPIC)
    return tmp_path / 'run'


@pytest.fixture
def verdict(bag, tmp_path):
    """Compares the bag with an edited copy of its CSV, without the node."""
    from rot_axis_angle.bags.bag import open_bag
    from rot_axis_angle.bags.bag_pipeline import BagPipeline
    from rot_axis_angle.commands.replay.expectation import Expectation

    def compare(edit, within=1e-9):
        edited = edit((tmp_path / 'out.csv').read_text(encoding='utf-8'))
        (tmp_path / 'e.csv').write_bytes(edited if isinstance(edited, bytes) else edited.encode())
        expectation = Expectation(tmp_path / 'e.csv', within)
        with open_bag(bag) as opened:
            for result in BagPipeline(opened, streams_from_node([], TOPIC[1:], print), print).run():
                expectation.check(result)
        return expectation.verdict()

    return compare


def rows(change):
    return lambda text: '\n'.join(change(text.splitlines()))


SAVED = {
    'unchanged': lambda text: text,
    'windows': lambda text: text.replace('\n', '\r\n').encode('utf-8-sig'),
    'unicode text': lambda text: text.replace(',', '\t').encode('utf-16'),
    'decimal commas': lambda text: 'sep=;\n' + text.replace(',', ';').replace('.', ','),
    'title and blank rows': lambda text: f'Door test,,\n\n{text},,,,,,\n',
    'no apostrophes': lambda text: text.replace("'", ''),
    'sorted otherwise': rows(lambda lines: lines[:1] + lines[:0:-1]),
    'columns moved': rows(
        lambda lines: [','.join(['note', *line.split(',')[::-1]]) for line in lines]
    ),
    'fifteen digits': lambda text: re.sub(r'\d\.\d+', lambda m: f'{float(m[0]):.14E}', text),
}


@pytest.mark.parametrize('name', SAVED)
def test_file_is_read_however_it_was_saved(verdict, name):
    assert verdict(SAVED[name])[1:] == ('8 of 8 rows are within 1e-09 rad', [])


@pytest.mark.parametrize(
    ('edit', 'count', 'first'),
    [
        (
            lambda text: text.replace(',0.5\n', ',0.6\n').replace(',3.0', ',3.1'),
            r'[12] changed, 0 missing, 0 extra',
            'expected (',
        ),
        (
            lambda text: text.replace('kamera', 'base', 1),
            '1 changed, 0 missing, 0 extra',
            'line 2, vision at',
        ),
        (
            rows(lambda lines: lines[:3] + lines[4:]),
            '0 changed, 0 missing, 1 extra',
            'is not in the file',
        ),
        (rows(lambda lines: lines + lines[2:4]), '0 changed, 2 missing, 0 extra', 'line 10'),
    ],
)
def test_each_difference_is_counted_and_the_first_is_shown(verdict, edit, count, first):
    counts, difference, *_ = verdict(edit).faults
    assert re.fullmatch(count, counts)
    assert first in difference


def test_rounded_values_pass_only_with_a_wider_limit(verdict):
    def rounded(text):
        return re.sub(r'\d\.\d+', lambda match: f'{float(match[0]):.5f}', text)

    assert 'if a spreadsheet rounded the values, raise --within' in verdict(rounded).faults[-1]
    assert not verdict(rounded, within=2e-5).faults


@pytest.mark.parametrize(
    ('edit', 'message'),
    [
        (lambda text: re.sub(r'\d{19}', '1.7E+18', text), 'line 2: .* has rounded the stamps'),
        (
            lambda text: re.sub(r'(,\d{15})\d{4},', r'\g<1>0000,', text),
            'line 2: .* has rounded the stamps',
        ),
        (lambda text: text.encode('cp1252'), 'line 2: .* save it as UTF-8'),
        (lambda text: text.replace(',angle', ',winkel'), 'has no column angle'),
        (lambda text: '', 'has no column stream'),
        (lambda text: text[:-25], 'line 9: axis_z must be a plain number'),
    ],
)
def test_what_was_lost_is_named(verdict, edit, message):
    with pytest.raises(UserError, match=message):
        verdict(edit)


def test_replay_fails_on_a_changed_value_and_reports_it_for_ci(bag, command, tmp_path):
    require('rclpy')
    report = tmp_path / 'report.xml'
    replay = 'replay', bag, *TOPIC, '--expect', tmp_path / 'out.csv', '--junit'
    for flags, code in ((['--loop=2', '--rewind-reset=0'], 0), (['--zero-rpy', 0, 0, 1e-6], 1)):
        found, out, error = command(*replay, report, *flags)
        assert (found, out.splitlines()[-1]) == (code, ['PASS', 'FAIL'][code]), error
        suite = ElementTree.parse(report).find('testsuite')
        assert (suite.get('tests'), suite.get('failures')) == ('3', str(code))
    assert suite.find('testcase/failure').get('message') == '8 changed, 0 missing, 0 extra'
    assert 'is not a JUnit report' in command(*replay, tmp_path / 'out.csv')[2]


def test_velocity_is_checked_if_the_file_has_it(bag, command, to_csv, tmp_path):
    require('rclpy')
    replay = 'replay', bag, *TOPIC, '--velocity', '--expect', tmp_path / 'out.csv'
    assert command(*replay)[0] == 0
    to_csv(bag, *TOPIC, '--velocity')
    assert command(*replay)[0] == 0
    code, out, _ = command(*replay, '--body-frame=tool', '--velocity-smoothing=0')
    assert (code, '8 of 8 outputs' in out) == (0, True)  # a constant turn about a fixed axis
    code, out, _ = command(*replay, '--no-velocity')
    assert (code, '7 changed' in out, 'expected the velocity (35.7' in out) == (1, True, True)
