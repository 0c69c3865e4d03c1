"""`--definitions` and `demo --bag` keep working, with the topics that the demo's bag has."""

from ..support.bags import CUSTOM, CUSTOM_DEFINITION, Recording, as_humble_wrote_it
from ..support.layouts import read_bag
from ..support.optional import require
from ..support.rotations import Y, about, assert_close


def test_definitions(tmp_path, to_csv):
    bag = Recording().custom('/r', about(Y, [1])).write(tmp_path / 'run', 'sqlite3')
    (tmp_path / CUSTOM).parent.mkdir(parents=True)
    (tmp_path / f'{CUSTOM}.msg').write_text(CUSTOM_DEFINITION)
    _, results, _ = to_csv(as_humble_wrote_it(bag), '--topic=/r', '--definitions', tmp_path)
    assert_close(results, [[*Y, 1]], 1e-7)


def test_demo_bag(tmp_path, command):
    require('rclpy'), require('rosbags')
    assert command('demo', '--bag', tmp_path / 'demo.db3')[0] == 0
    topics = {topic for topic, _, _ in read_bag(tmp_path / 'demo.db3')[0]}
    assert topics == {f'/{name}/rotation_matrix' for name in ('vision', 'joint', 'wheel')}
