import pytest

from d2dsim.cli import main


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run `d2dsim` in an empty folder, for its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capfd.readouterr()

    return call
