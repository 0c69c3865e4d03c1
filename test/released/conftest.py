import pytest

from ..support.optional import require


@pytest.fixture
def run(command, monkeypatch, request):
    """Runs a command that must succeed, in the folder of the module's stored files."""
    require('rosbags')
    monkeypatch.chdir(request.module.STORED)

    def run(*arguments):
        code, out, error = command(*arguments)
        assert code == 0, out + error
        return out

    return run
