"""What a command reads, it reads once."""

import json
from collections import Counter

from click.testing import CliRunner

from carseq.formats.source import Source
from workbench.commands.group import carseq


def test_a_command_opens_each_file_once(tmp_path, monkeypatch):
    (tmp_path / "day.txt").write_text("3 1 2\n1\n2\n0 2 1\n1 1 0\n")
    (tmp_path / "start.txt").write_text("0 0 1")
    opened, real = Counter(), Source.open

    def counting(path, *arguments, **keywords):
        opened[path.name] += 1
        return real(path, *arguments, **keywords)

    monkeypatch.setattr(Source, "open", counting)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(carseq, "hybrid day.txt --start start.txt --json --quiet")
    assert json.loads(done.stdout)["sequence"] == [0, 1, 0]
    assert opened == {"day.txt": 1, "start.txt": 1}
