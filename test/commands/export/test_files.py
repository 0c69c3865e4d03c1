from xml.etree import ElementTree

import numpy as np
import pytest

from rot_axis_angle import AxisTracker

from ...support.bags import START_NS, STEP_NS, Recording
from ...support.optional import require
from ...support.rotations import Y, about, assert_close, random_matrices


@pytest.fixture
def bag(tmp_path):
    return Recording().poses('/pose', about(Y, [1, -1])).write(tmp_path / 'run')


def test_csv_has_exact_stamps_and_floats(tmp_path, to_csv):
    matrices = random_matrices(20, seed=0)
    recording = Recording().arrays('/r', matrices).poses('/pose', matrices[:1])
    rows, turns, _ = to_csv(
        recording.write(tmp_path / 'run'), '--topic=r', '--topic=pose', '--frame-id=arm'
    )
    assert list(rows[0]) == [
        'stream',
        'stamp_ns',
        'frame_id',
        'axis_x',
        'axis_y',
        'axis_z',
        'angle',
    ]
    assert list(rows[1].values())[:3] == ['r', str(START_NS + STEP_NS), 'arm']
    assert list(rows[20].values())[:3] == ['pose', str(START_NS + 20 * STEP_NS - 5), 'camera']
    tracker = AxisTracker()
    assert turns[:20].tolist() == [np.append(*tracker.update(each)).tolist() for each in matrices]


def test_frame_names_stay_text(tmp_path, to_csv):
    guarded = ['=1+1', '+a', '-a', '@a', '\tx', ' =a', '007', '1e5', 'TRUE', "'a"]
    plain = ['base_link', 'a,b', 'a"b', 'a\nb', 'a\rb', 'a;=b', 'kamera_ü', '']
    recording = Recording()
    for frame in guarded + plain:
        recording.poses('/pose', [np.eye(3)], frame)
    rows, _, _ = to_csv(recording.write(tmp_path / 'run'), '--topic=pose')
    assert [row['frame_id'] for row in rows] == [f"'{frame}" for frame in guarded] + plain


@pytest.mark.parametrize('name', ['out', 'out.mcap'])
def test_independent_reader_opens_the_new_bag(bag, command, tmp_path, name):
    decoder = require('mcap_ros2.decoder')
    from mcap.reader import make_reader

    assert command('convert', bag, '--topic=pose', '-o', tmp_path / name)[0] == 0
    with (tmp_path / ('out/out.mcap' if name == 'out' else name)).open('rb') as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[decoder.DecoderFactory()])
        records = list(reader.iter_decoded_messages())
    assert [record.message.log_time for record in records] == [START_NS] * 6 + [
        START_NS + STEP_NS
    ] * 6
    last = {record.channel.topic: record.decoded_message for record in records}
    assert_close(last['/pose/axis_angle'].data, [*Y, -1])
    assert_close([last['/pose/axis'].vector.y, last['/pose/rotation_vector'].vector.y], [1, -1])
    assert_close([last['/pose/angle'].position[0], last['/pose/marker'].points[1].y], [-1, 1])
    header = last['/pose/angle'].header
    assert (header.frame_id, header.stamp.nanosec) == ('camera', STEP_NS - 4)


def test_new_sqlite_bag_converts_back(bag, command, to_csv, tmp_path):
    assert command('convert', bag, '--topic=pose', '-o', tmp_path / 'out.db3')[0] == 0
    flags = '--topic=pose/rotation_vector', '--format=rotation_vector'
    assert_close(to_csv(tmp_path / 'out.db3', *flags)[1], [[*Y, 1], [*Y, -1]])


def test_picture_has_both_conversions_units_and_refusals(tmp_path, command, monkeypatch):
    matplotlib = require('matplotlib')
    monkeypatch.setitem(matplotlib.rcParams, 'svg.fonttype', 'none')
    recording = Recording().arrays('/r', [*about(Y, [3, 3.3]), -np.eye(3)])
    bag = recording.arrays('/never', [np.zeros(9)]).write(tmp_path / 'run')
    for name in ('a.svg', 'a.png'):
        assert (
            command('plot', bag, '--topic=r', '--topic=never', '--velocity', '-o', tmp_path / name)[
                0
            ]
            == 0
        )
    assert (tmp_path / 'a.png').read_bytes().startswith(b'\x89PNG')
    texts = {text.strip() for text in ElementTree.parse(tmp_path / 'a.svg').getroot().itertext()}
    assert {
        '/r: memoryless',
        '/r: rot_axis_angle',
        'angle (rad)',
        'velocity (rad/s)',
        'time (s)',
        'refused (1)',
    } <= texts


@pytest.mark.parametrize(('name', 'output'), [('convert', 'a.txt'), ('plot', 'a.csv')])
def test_unknown_output_suffix(bag, command, tmp_path, name, output):
    code, _, error = command(name, bag, '--topic=pose', '-o', tmp_path / output)
    assert (code, 'give a .' in error) == (2, True)


def test_dash_writes_the_csv_alone_to_standard_output(bag, command, to_csv, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, error = command('convert', bag, '--topic=pose', '-o', '-')
    assert (code, list(tmp_path.iterdir()), '2 converted' in error) == (0, [bag], True)
    to_csv(bag, '--topic=pose')
    assert out == (tmp_path / 'out.csv').read_text()


def test_picture_shows_jumps_and_reversals(tmp_path, command, monkeypatch):
    monkeypatch.setitem(require('matplotlib').rcParams, 'svg.fonttype', 'none')
    matrices = about([1, 0, 0], 0.02) @ about(Y, np.linspace(1, -1, 400))
    matrices[[20, 30]] = about(Y, 3)
    bag = Recording().arrays('/r', matrices).write(tmp_path / 'run')
    assert command('plot', bag, '--topic=r', '--max-step=0.5', '-o', tmp_path / 'a.svg')[0] == 0
    texts = {text.strip() for text in ElementTree.parse(tmp_path / 'a.svg').getroot().itertext()}
    assert {'jumps (2)', 'reversals (1)'} <= texts


def test_too_many_streams_for_one_plot(bag, command, tmp_path):
    require('matplotlib')
    flags = [flag for n in range(33) for flag in ('--topic=pose', f'--frame-id={n}')]
    code, _, error = command('plot', bag, *flags, '-o', tmp_path / 'a.png')
    assert (code, '33 streams are over the limit of 32' in error) == (2, True)


def test_floats_are_written_as_python_writes_them(tmp_path, to_csv):
    angles = 10.0 ** np.linspace(-12, 0.4, 200)
    bag = Recording().arrays('/r', about([1, 1e-5, 0], angles)).write(tmp_path / 'run')
    rows, _, _ = to_csv(bag, '--topic=r')
    cells = [cell for row in rows for cell in list(row.values())[3:]]
    assert cells == [repr(float(cell)) for cell in cells]


def test_picture_leaves_a_gap_open_marks_its_turns_and_wraps_a_long_title(
    tmp_path, command, monkeypatch
):
    figure_module, figures = require('matplotlib.figure'), []
    monkeypatch.setattr(
        figure_module.Figure,
        'savefig',
        lambda figure, path, **_: (figures.append(figure), path.touch()),
    )
    times, topic = np.r_[0:1:0.02, 2:3:0.02], '/robot' * 15
    bag = Recording().timed(topic, about(Y, 10 * times), times).write(tmp_path / 'run')
    assert command('plot', bag, '--topic', topic, '--unwrap', '-o', tmp_path / 'a.png')[0] == 0
    left, right, _, angle_panel = figures[0].axes
    angle, marks = angle_panel.lines
    assert np.flatnonzero(np.isnan(angle.get_ydata())).tolist() == [50]
    assert marks.get_label() == 'uncertain turns (1)'
    assert 2 <= marks.get_xdata()[0] <= 2.3  # when the line after the gap is complete
    require('matplotlib.backends.backend_agg').FigureCanvasAgg(figures[0]).draw()
    assert not left.title.get_window_extent().overlaps(right.title.get_window_extent())
