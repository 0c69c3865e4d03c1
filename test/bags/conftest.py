import pytest


@pytest.fixture
def to_csv(command, tmp_path):
    """Converts a bag that must be good; returns rows, their numbers, and the summary."""
    from ..support.bags import read_csv

    def convert(bag, *flags):
        code, out, error = command('convert', bag, '-o', tmp_path / 'out.csv', '--force', *flags)
        assert code == 0, error
        return *read_csv(tmp_path / 'out.csv'), out

    return convert


@pytest.fixture
def refusal(command, tmp_path):
    """Converts a bag that must be bad; returns the one line that says why."""

    def convert(bag, *flags):
        before = set(tmp_path.iterdir())
        code, _, error = command('convert', bag, '-o', tmp_path / 'refused.csv', *flags)
        assert (code, set(tmp_path.iterdir())) == (2, before)
        (line,) = error.splitlines()
        return line

    return convert
