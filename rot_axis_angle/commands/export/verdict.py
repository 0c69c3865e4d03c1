"""The result of one check of `replay` or `compare`, as text and as a JUnit report."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ...core.errors import UserError

_NOT_IN_XML = re.compile('[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]')
_REPORT_HEAD_BYTES = 200  # enough for the XML declaration and the first tag


class Verdict(NamedTuple):
    """One check, which is one test case of a JUnit report. It has passed if it has no faults."""

    name: str  # of what was checked
    score: str  # what was measured
    faults: list[str]

    def __str__(self) -> str:
        return '\n  '.join((f'{self.name}: {self.score}', *self.faults))


def check_junit_path(path: Path) -> None:
    """Raise UserError if a report at this path would replace anything but an earlier report.

    An earlier report is replaced without asking, as CI expects.
    """
    has_content = path.is_file() and path.stat().st_size > 0
    if path.is_dir() or (has_content and not _is_report(path)):
        raise UserError(f'{path} exists and is not a JUnit report; give --junit another name')


def write_junit(verdicts: Sequence[Verdict], command: str, path: Path) -> None:
    """Write one test suite, named after the command, with a test case for each verdict."""
    failed = [verdict for verdict in verdicts if verdict.faults]
    counts = {'tests': str(len(verdicts)), 'failures': str(len(failed)), 'errors': '0'}
    root = ElementTree.Element('testsuites')
    suite = ElementTree.SubElement(root, 'testsuite', counts, name=f'rot_axis_angle {command}')
    for verdict in verdicts:
        _add_test_case(suite, verdict, command)
    ElementTree.ElementTree(root).write(path, encoding='utf-8', xml_declaration=True)


def _add_test_case(suite: ElementTree.Element, verdict: Verdict, command: str) -> None:
    case = ElementTree.SubElement(suite, 'testcase', classname=command, name=_legal(verdict.name))
    if verdict.faults:
        failure = ElementTree.SubElement(case, 'failure', message=_legal(verdict.faults[0]))
        failure.text = _legal(str(verdict))
    output = ElementTree.SubElement(case, 'system-out')
    output.text = _legal(verdict.score)


def _is_report(path: Path) -> bool:
    with path.open('rb') as file:
        return b'<testsuite' in file.read(_REPORT_HEAD_BYTES)


def _legal(text: str) -> str:
    """Replace the characters that XML cannot hold by Python's escapes for them."""
    return _NOT_IN_XML.sub(lambda match: repr(match[0])[1:-1], text)
