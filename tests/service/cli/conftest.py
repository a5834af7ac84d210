import json
from dataclasses import dataclass

import pytest

from service.cli.commands import app


@dataclass
class Ran:
    code: int
    out: bytes
    err: bytes

    @property
    def problem(self):
        return json.loads(self.err)


@pytest.fixture
def shoal(capfdbinary, tmp_path, monkeypatch):
    """Runs a command in this process, into pipes, in an empty folder. A dict is a request file."""
    monkeypatch.chdir(tmp_path)

    def text(argument):
        if not isinstance(argument, dict):
            return str(argument)
        (tmp_path / "request.json").write_text(json.dumps(argument))
        return "request.json"

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            app(list(map(text, arguments)), prog_name="shoal")
        return Ran(ended.value.code, *capfdbinary.readouterr())

    return run
