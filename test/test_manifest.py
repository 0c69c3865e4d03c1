"""package.xml lists exactly what is imported."""

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

from rot_axis_angle.inputs.tf_input import TF_TYPE

ROOT = Path(__file__).resolve().parents[1]
# The bag tools are a pip extra: rosdep has only a pip key for rosbags, which bars a release.
# rosdep has no key for mpmath either, so the test that uses it skips without it.
EXTRAS = {'lz4', 'mpmath', 'rosbags', 'mcap', 'mcap_ros2', 'tqdm', 'zstandard'}
# replay.launch.py runs `ros2 bag`, and users start the package with `ros2 launch` and `ros2 run`.
COMMANDS = {'ros2bag', 'ros2launch', 'ros2run'}
# rosbag2 loads these by itself.
PLUGINS = {'rosbag2_compression_zstd', 'rosbag2_storage_default_plugins', 'rosbag2_storage_mcap'}
LAZY_IMPORTS = ('Optional', 'require')


def imported(*folders):
    names = set()
    for path in (path for folder in folders for path in (ROOT / folder).rglob('*.py')):
        for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
            elif isinstance(node, ast.Call) and getattr(node.func, 'id', '') in LAZY_IMPORTS:
                names.update(each.value for each in node.args if isinstance(each, ast.Constant))
    packages = {name.partition('.')[0] for name in names}
    return packages - sys.stdlib_module_names - EXTRAS - {'rot_axis_angle'}


def listed(tag):
    manifest = ElementTree.parse(ROOT / 'package.xml')
    return {element.text.removeprefix('python3-') for element in manifest.iter(tag)}


def test_run_time_dependencies():
    outputs = ast.parse((ROOT / 'rot_axis_angle/pipeline/outputs.py').read_text(encoding='utf-8'))
    texts = [str(node.value) for node in ast.walk(outputs) if isinstance(node, ast.Constant)]
    imported_by_name = {text.partition('/')[0] for text in texts if '/msg/' in text}
    imported_by_name |= {TF_TYPE.partition('/')[0], *COMMANDS, *PLUGINS}
    assert listed('exec_depend') == imported('rot_axis_angle', 'launch') | imported_by_name


def test_test_dependencies():
    assert listed('test_depend') == imported('test') - listed('exec_depend')
