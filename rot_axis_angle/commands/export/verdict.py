"""The result of one check, as text and as a JUnit report."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ...core.errors import UserError

_NOT_IN_XML = re.compile('[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]')


class Verdict(NamedTuple):
    name: str
    score: str
    faults: list[str]

    def __str__(self) -> str:
        return '\n  '.join((f'{self.name}: {self.score}', *self.faults))


def check_junit_path(path: Path) -> None:
    """An earlier report is replaced without asking, as CI expects. Any other file is not."""
    if path.is_dir() or (path.is_file() and path.stat().st_size and not _is_report(path)):
        raise UserError(f'{path} exists and is not a JUnit report; give --junit another name')


def write_junit(verdicts: Sequence[Verdict], command: str, path: Path) -> None:
    failures = sum(bool(verdict.faults) for verdict in verdicts)
    root = ElementTree.Element('testsuites')
    counts = {'tests': str(len(verdicts)), 'failures': str(failures), 'errors': '0'}
    suite = ElementTree.SubElement(root, 'testsuite', counts, name=f'rot_axis_angle {command}')
    for verdict in verdicts:
        case = ElementTree.SubElement(suite, 'testcase', classname=command, name=_xml(verdict.name))
        if verdict.faults:
            failure = ElementTree.SubElement(case, 'failure', message=_xml(verdict.faults[0]))
            failure.text = _xml(str(verdict))
        ElementTree.SubElement(case, 'system-out').text = _xml(verdict.score)
    ElementTree.ElementTree(root).write(path, encoding='utf-8', xml_declaration=True)


def _is_report(path: Path) -> bool:
    with path.open('rb') as file:
        return b'<testsuite' in file.read(200)


def _xml(text: str) -> str:
    return _NOT_IN_XML.sub(lambda match: repr(match[0])[1:-1], text)
