import pytest

from rot_axis_angle.commands.replay.output_check import OutputCheck


@pytest.mark.parametrize(
    ('received', 'fault'),
    [
        ('abc', ''),
        ('ac', 't: 1 lost, 0 different, 0 extra'),
        ('ab', 't: 1 lost, 0 different, 0 extra'),
        ('abcc', 't: 0 lost, 0 different, 1 extra'),
        ('acb', 't: 1 lost, 0 different, 1 extra'),
        ('axc', 't: 0 lost, 1 different, 0 extra; first at input 2: expected b, got x'),
    ],
)
def test_every_departure_is_a_fault(received, fault):
    check = OutputCheck('t')
    for number, value in enumerate('abc', start=1):
        check.expect(number, value)
    for value in received:
        check.receive(value)
    assert check.fault() == fault
