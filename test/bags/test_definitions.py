"""Every installed type is read as rclpy describes it, in every form in which a bag may hold it."""

import os
import sys
from functools import cache
from pathlib import Path

import pytest

from ..support.optional import require
from ..support.random_messages import installed_type_names


@pytest.fixture
def installed():
    require('rclpy'), require('rosbags')
    from rot_axis_angle.node.message_types import installed_type

    return {name: installed_type(name) for name in installed_type_names()}


def source(name, suffix):
    prefixes = *os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep), sys.prefix
    paths = (Path(each, 'share', name + suffix) for each in prefixes)
    return next(filter(Path.is_file, paths)).read_text(encoding='utf-8')


def used_types(part):
    """Return the names of a message type and of all that it uses, itself first."""
    part = part.element or part
    inner = (name for each in part.fields.values() for name in used_types(each))
    return list(dict.fromkeys([part.name, *inner])) if part.is_message else []


def as_rosbag2_embeds(part, suffix):
    names, rule = used_types(part), '=' * 80
    if suffix == '.idl':
        return ''.join(f'{rule}\nIDL: {name}\n{source(name, suffix)}\n' for name in names)
    others = (
        f'\n{rule}\nMSG: {each.replace("/msg/", "/")}\n{source(each, suffix)}' for each in names[1:]
    )
    return source(names[0], suffix) + ''.join(others)


def layout(part):
    """rosbags gives an empty message the field that stands in for none."""
    if part.element:
        return [part.length, layout(part.element)]
    fields = {
        name: layout(each)
        for name, each in part.fields.items()
        if not name.startswith('structure_needs')
    }
    return (part.name, list(fields.items()), part.code)


def described(name, encoding='', definition=''):
    from rot_axis_angle.bags.definitions import stored_type, typestore_for
    from rot_axis_angle.bags.storage import Channel

    return layout(
        stored_type(typestore_for(Channel('/t', name, 'cdr', encoding, definition), {}), name)
    )


@pytest.fixture(autouse=True)
def no_built_in_types(monkeypatch):
    require('rosbags')
    monkeypatch.setattr('rot_axis_angle.bags.definitions._standard_types', dict)


@pytest.fixture(autouse=True)
def each_text_is_parsed_once(no_built_in_types, monkeypatch):
    """rosbags' parser is slow, and most types use the same few others."""
    from rot_axis_angle.bags import definitions

    parse = cache(definitions._parse)
    monkeypatch.setattr(definitions, '_parse', lambda *arguments: dict(parse(*arguments)))


@pytest.mark.parametrize('suffix', ['.idl', '.msg'])
def test_embedded_definition(installed, monkeypatch, suffix):
    texts = {name: as_rosbag2_embeds(part, suffix) for name, part in installed.items()}
    monkeypatch.setenv('AMENT_PREFIX_PATH', '')
    assert len(texts) > 100
    del texts['std_msgs/msg/Empty']  # its .msg file is empty, which means no definition
    for number, (name, text) in enumerate(texts.items()):
        line_end = '\r\n' if number % 2 else '\n'
        found = described(name, f'ros2{suffix[1:]}', text.replace('\n', line_end))
        assert found == layout(installed[name]), name


@pytest.mark.parametrize(('suffix', 'folder'), [('.idl', 'msg'), ('.msg', 'msg/sensors')])
def test_sourced_definition(installed, monkeypatch, tmp_path, suffix, folder):
    for name in {name for part in installed.values() for name in used_types(part)}:
        path = tmp_path / 'share' / (name.replace('/msg/', f'/{folder}/') + suffix)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source(name, suffix), encoding='utf-8')
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    for name, part in installed.items():
        assert described(name) == layout(part), name


RULE = '=' * 80
ACTION = 'float64 target\n---\nbool is_there\n--- # feedback\nuint8 step\nTool tool\n'
ACTION_IDL = """module lab { module action {
  struct Aim_Goal { double target; };
  struct Aim_Feedback { uint8 step; lab::msg::Tool tool; };
}; };"""
USED = {'lab/Tool': 'float32[4] q\n', 'unique_identifier_msgs/UUID': 'uint8[16] uuid\n'}
STORED_ACTION = (
    f'{RULE}\nACTION: lab/action/Aim\n{ACTION}\n{RULE}\nMSG: lab/Tool\n{USED["lab/Tool"]}'
)


@pytest.mark.parametrize(
    ('stored', 'sourced'),
    [
        (STORED_ACTION, {}),
        (STORED_ACTION.split('\n', 2)[2], {}),
        ('', {'Aim.action': ACTION}),
        ('', {'Aim.idl': ACTION_IDL}),
        ('[an unknown form]', {'Aim.action': ACTION}),
    ],
    ids=['stored', 'stored with no heading', 'sourced', 'sourced idl', 'unreadable'],
)
def test_feedback_of_an_action(monkeypatch, tmp_path, stored, sourced):
    files = {f'lab/action/{name}': text for name, text in sourced.items()}
    files.update({f'{name}.msg': text for name, text in USED.items() if sourced or 'UUID' in name})
    for name, text in files.items():
        (tmp_path / 'share' / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / 'share' / name).write_text(text, encoding='utf-8')
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    byte, single = ('integer', [], 'B'), ('float', [], 'f')
    tool = 'lab/msg/Tool', [('q', [4, single])], ''
    assert described('lab/action/Aim_FeedbackMessage', 'ros2msg', stored)[1] == [
        ('goal_id', ('unique_identifier_msgs/msg/UUID', [('uuid', [16, byte])], '')),
        ('feedback', ('lab/action/Aim_Feedback', [('step', byte), ('tool', tool)], '')),
    ]
