"""The commands, as a user runs them."""

import json
import signal
import subprocess

import pytest
from harness import wait_for

import carseq
import cp
import instances

HARD = ("--cars", 400, "--options", 12, "--ratios", "1/3,3/7,9/20,2/9", "--utilisation", 1.05)


def test_the_answer_is_in_words_and_the_progress_on_stderr(cli):
    done = cli("hybrid", "demo")
    for words in (
        "optimal",
        "windows rule",
        "Zero conflicts is impossible",
        "proven minimal",
        "at cars",
    ):
        assert words in done.stdout
    assert "gap" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    "solver",
    [
        ["prove"],
        ["hybrid"],
        ["aco", "--cycles", 5, "--runs", 2],
        ["aco", "--variant", "guided", "--cycles", 2],
    ],
)
def test_json_is_one_object_and_the_saved_one(cli, tmp_path, solver):
    done = cli(*solver, "demo", "--objective", "excess", "--json", "--quiet", "--out", "r.json")
    result = json.loads(done.stdout)
    assert result == json.loads((tmp_path / "r.json").read_text())
    assert (result["format"], result["instance"], result["objective"], done.stderr) == (
        1,
        "demo",
        "excess",
        "",
    )
    assert (result["status"] == "optimal") == (result["cost"] == result["lower_bound"])
    assert carseq.cost(instances.load("demo", rule="excess"), result["sequence"]) == result["cost"]
    assert "certified" in cli("check", "demo", "r.json").stdout
    assert "another instance" in cli("check", "tiny", "r.json", status=1).stdout


def test_the_headline_commands(cli, public):
    assert "4_72: 0 conflicts, optimal" in cli("prove", "4_72").stdout
    assert "cost 26, lower bound 26" in cli("hybrid", "300_05", "--time", 60).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["prove", "dem"], "did you mean demo"),
        (["hybrid", "demo", "--out", "nowhere/r.json"], "cannot write"),
        (["hybrid", "demo", "--time", "nan"], "no time"),
        (["hybrid", "demo", "--freeze", 3], "start"),
        (["aco", "demo", "--variant", "aco-3"], "did you mean aco-3d"),
        (["aco", "demo", "--q0", 7], "q0 must be"),
        (["check", "demo", "absent.txt"], "absent.txt"),
        (["convert", "tiny", "tiny.dzn"], "cannot hold the instance's option names"),
        (["generate", "--cars", 10**9], "too many cars"),
    ],
)
def test_bad_input_is_status_2(cli, arguments, message):
    done = cli(*arguments, status=2)
    assert message in done.stderr
    assert not done.stdout


def test_no_command_overwrites_its_input(cli, tmp_path):
    cli("generate", "--cars", 20, "--out", "day.txt")
    cli("hybrid", "day.txt", "--out", "r.json", "--out", "order.txt")
    (tmp_path / "link.txt").symlink_to("day.txt")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for arguments in (
        ["prove", "day.txt", "--out", "link.txt"],
        ["convert", "day.txt", "day.txt"],
        ["repair", "day.txt", "r.json", "--out", "r.json"],
        ["hybrid", "day.txt", "--start", "order.txt", "--out", "order.txt"],
    ):
        assert "is an input" in cli(*arguments, status=2).stderr
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_names_are_shown_as_text(cli, tmp_path):
    (tmp_path / "book.csv").write_text("id,[red]a\x1b[2J\n[/b],1\n2,1\n")
    for command in ("info", "hybrid"):
        shown = cli(command, "book.csv", "--ratio", "[red]a\x1b[2J=1/2").stdout
        assert "[red]a\\x1b[2J" in shown
        assert "\x1b" not in shown


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_keeps_its_best_and_resumes(cli, command, tmp_path, stop):
    cli("generate", *HARD, "--out", "hard.txt")
    saved = tmp_path / "r.json"
    arguments = ["hybrid", "hard.txt", "--out", "r.json", "--json"]
    with subprocess.Popen([*command, *arguments], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        wait_for(lambda: saved.exists() and len(json.loads(saved.read_text())["history"]) > 3)
        process.send_signal(stop)
        printed = process.communicate()[0]
    result = json.loads(saved.read_text())
    assert cp.check(carseq.read(tmp_path / "hard.txt"), result).valid
    if stop == signal.SIGINT:
        assert (process.returncode, result["status"], json.loads(printed)) == (
            130,
            "interrupted",
            result,
        )
    assert (
        json.loads(cli(*arguments, "--start", "r.json", "--time", 0).stdout)["cost"]
        == result["cost"]
    )


def test_list_and_info(cli):
    assert len(json.loads(cli("list", "--json").stdout)["sets"]["csplib"]) == 109
    loads = [
        option["utilisation"]
        for option in json.loads(cli("info", "60_02", "--json").stdout)["options"]
    ]
    assert loads == [0.19, 0.465, 0.75, 0.75, 0.9]


def test_check_searches_again_where_a_bound_has_no_certificate(cli, tmp_path):
    (tmp_path / "six.txt").write_text("6 1 2\n1\n2\n0 3 1\n1 3 0\n")
    forged = {"sequence": [0, 0, 0, 1, 1, 1], "status": "optimal", "lower_bound": 2}
    forged["certificate"] = {"objectives": {"high_priority": {"cp_sat": 2}}}
    (tmp_path / "r.json").write_text(json.dumps(forged))
    assert "refuted" in cli("check", "six.txt", "r.json", status=1).stdout
    undecided = cli("check", "six.txt", "r.json", "--time", 0).stdout
    assert "not verified" in undecided
    assert "optimal" not in undecided
    cli("check", "six.txt", "r.json", "--time", 0, "--strict", status=1)
