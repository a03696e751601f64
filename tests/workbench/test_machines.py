"""Damaged caches, read-only homes, other people's settings, and a simulated Windows."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from harness import ROOT

import hybrid
import instances
from carseq import InputError, InputWarning
from carseq.formats.output import write_atomically
from carseq.machine.cache import kernel_folder
from workbench.experiments import log

ONE_KERNEL = """
from carseq.jit.numbering import Numbering
import numpy as np
print(Numbering().number(np.array([7, 9, 7])).tolist())
"""


def python(code, cwd=ROOT, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, env=environment, capture_output=True, text=True
    )


def test_a_damaged_kernel_is_rebuilt_and_each_processor_has_its_own(tmp_path):
    def kernels_after_run(**environment):
        done = python(ONE_KERNEL, tmp_path, NUMBA_CACHE_DIR="cache", **environment)
        assert done.stdout == "[0, 1, 0]\n", done.stderr
        return {file: file.read_bytes() for file in tmp_path.glob("cache/kernels/*")}

    whole = kernels_after_run()
    for file, content in whole.items():
        file.write_bytes(content[: len(content) // 2])
    rebuilt = kernels_after_run()
    assert all(len(rebuilt[file]) > 0.9 * len(content) for file, content in whole.items())
    assert len(kernels_after_run(NUMBA_CPU_NAME="generic")) == 2 * len(whole) > 0
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]


def test_a_home_that_cannot_be_written_gives_way_to_a_private_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = kernel_folder()
    assert folder.is_relative_to(tmp_path)
    folder.parent.chmod(0o777)
    assert kernel_folder() is None


@pytest.mark.parametrize("seconds", [0.05, 0.4, 1.5])
def test_a_solver_leaves_no_thread_and_no_setting(seconds):
    def leave(result):
        if result.seconds > 0.2:
            raise LookupError

    before, setting = threading.enumerate(), numba.config.CACHE_DIR
    line = instances.generate(3000, utilisation=1.0)
    hybrid.solve(line, seconds)
    with pytest.raises(LookupError):
        hybrid.solve(line, 30, on_progress=leave)
    assert (threading.enumerate(), numba.config.CACHE_DIR) == (before, setting)


def test_a_run_in_which_no_search_works_fails(cli, tmp_path, monkeypatch):
    for library in ("numba", "ortools"):
        (tmp_path / f"{library}.py").write_text("raise ImportError('it is broken')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = cli("hybrid", "demo", "--quiet", "--json", status=1)
    assert done.stderr.startswith("error: no search could run")
    assert json.loads(done.stdout)["searched"] is False


def test_ctrl_c_while_compiling_gives_a_first_order(command, tmp_path):
    with subprocess.Popen(
        [*command, "hybrid", "demo", "--json"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        assert b"Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["status"], len(result["sequence"])) == (
        130,
        "interrupted",
        300,
    )


def test_a_users_matplotlibrc_changes_nothing(cli, tmp_path, monkeypatch):
    cli("prove", "tiny", "--out", "r.json", "--out", "plain.png")
    settings = b"text.usetex: True\nsavefig.bbox: tight\nfigure.autolayout: True\n"
    (tmp_path / "matplotlibrc").write_bytes(settings)
    code = "import carseq, workbench.reports as r; "
    code += "open('own.png', 'wb').write(r.render_result(carseq.load_result('r.json'), '.png'))"
    assert python(code, tmp_path).stderr == ""
    (tmp_path / "matplotlibrc").write_bytes(settings + b"nonsense\n# caf\xe9")
    monkeypatch.setenv("MPLBACKEND", "nonsense")
    assert cli("report", "r.json", "--out", "command.png").stderr == "Wrote command.png.\n"
    assert len({file.read_bytes() for file in tmp_path.glob("*.png")}) == 1


@pytest.mark.parametrize("name", ["instances", "workbench", "cp"])
def test_a_package_that_hides_ours_is_named_in_one_line(name, tmp_path):
    (tmp_path / name).mkdir()
    code = "import carseq_command; carseq_command.main()"
    assert "hides" not in python(code, tmp_path).stderr  # a folder of data hides nothing
    (tmp_path / name / "__init__.py").touch()
    done = python(code, tmp_path)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert f"hides carseq's own package '{name}'" in line


def test_a_file_open_in_excel_is_left_and_the_answer_saved_beside_it(tmp_path, monkeypatch):
    def refuse_the_open_file(source, target):
        if Path(target).name == "plan.xlsx":
            raise PermissionError(13, "Access is denied")
        shutil.move(source, target)

    for name in ("plan.xlsx", "plan (2).xlsx"):
        (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "replace", refuse_the_open_file)
    with pytest.warns(InputWarning, match=r"saved as .*plan \(3\).xlsx"):
        assert write_atomically(tmp_path / "plan.xlsx", "new").read_text() == "new"
    assert sorted(file.read_text() for file in tmp_path.iterdir()) == ["new", "old", "old"]


def test_windows_locks_the_log(tmp_path, monkeypatch):
    held = set()

    def locking(descriptor, mode, length):
        if (place := os.lseek(descriptor, 0, os.SEEK_CUR)) in held:
            raise PermissionError
        held.add(place)

    monkeypatch.setattr(log, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    path = tmp_path / "log"
    with log.open_log(path, {}), pytest.raises(InputError, match="another run"):
        log.open_log(path, {}).__enter__()
    assert json.loads(path.read_text())["kind"] == log.FILE_KIND


def test_ctrl_c_while_compiling_keeps_the_largest_shift(command, tmp_path):
    (tmp_path / "day.csv").write_text("id,colour,roof\nA,red,1\nB,red,1\nC,blue,0\nD,blue,0\n")
    flags = ["--ratio", "roof=1/2", "--max-shift", "0", "--json"]
    with subprocess.Popen(
        [*command, "hybrid", tmp_path / "day.csv", *flags],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        next(line for line in process.stderr if b"Compiling" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (result["vehicles"], result["replan"]["max_shift"]) == (list("ABCD"), 0)


@pytest.mark.parametrize("name", ["hybrid", "front"])
def test_a_plan_is_saved_though_nobody_reads_the_output(command, tmp_path, name):
    (tmp_path / "day.csv").write_text("id,colour,roof\nA,red,1\nB,red,1\nC,blue,0\nD,blue,0\n")
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [name, "day.csv", "--ratio", "roof=1/2", "--out", "plan.json"]
    done = subprocess.run([*command, *arguments], cwd=tmp_path, stdout=writing, stderr=writing)
    os.close(writing)
    status = json.loads((tmp_path / "plan.json").read_text())["status"]
    assert done.returncode == 0 and status in ("optimal", "complete")


def test_a_plan_outlives_its_picture(cli, tmp_path, monkeypatch):
    (tmp_path / "matplotlib.py").write_text("raise ImportError('it is broken')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = cli("prove", "tiny", "--out", "line.png", "--out", "plan.csv", status=1)
    assert "line.png: cannot make it" in done.stderr and (tmp_path / "plan.csv").exists()
    assert "saved as line.json" in cli("prove", "tiny", "--out", "line.png", status=1).stderr
    assert json.loads((tmp_path / "line.json").read_text())["status"] == "optimal"
