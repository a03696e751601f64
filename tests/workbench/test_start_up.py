"""What a command loads."""

import subprocess
import sys

import pytest
from harness import ROOT


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "numba"}),
        (["--version"], {"numpy", "numba"}),
        (["hybrid", "--help"], {"numpy", "numba"}),
        (["aco", "--help"], {"numba"}),
        # By the clock, a slow machine would get as far as CP-SAT, which imports pandas.
        (
            ["prove", "demo", "--repeatable"],
            {"scipy.linalg", "matplotlib", "pandas", "polars", "IPython"}
            | {"cp.verify", "carseq.formats.books.orderbook"},
        ),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", ROOT / "cli.py", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in imported and not imported & unwanted


NEVER_CALLED = """
import importlib, pkgutil, aco, carseq, cp
from numba.core.dispatcher import Dispatcher
from workbench import compilation, rehearsals
for group in compilation.GROUPS:
    getattr(rehearsals, group)()
for package in (aco, carseq, cp):
    for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        for name, value in vars(importlib.import_module(found.name)).items():
            if isinstance(value, Dispatcher) and not value.signatures:
                print(found.name, name)
"""


def test_the_rehearsals_call_every_kernel():
    assert subprocess.check_output([sys.executable, "-c", NEVER_CALLED], cwd=ROOT, text=True) == ""


def test_damaged_bytecode_is_made_anew(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("CARSEQ_CACHE", str(tmp_path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path / "none"))
    version = cli("--version").stdout
    kept = {file: file.read_bytes() for file in (tmp_path / "bytecode").iterdir()}
    for file, content in kept.items():
        file.write_bytes(content[:-9])
    assert cli("--version").stdout == version
    assert kept and all(len(file.read_bytes()) == len(content) for file, content in kept.items())
