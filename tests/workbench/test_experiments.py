"""`validate`: its statistics, its log, and where it runs."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from harness import ROOT, wait_for

import aco
import instances
from workbench.experiments import validate

EXPERIMENT = [
    "validate",
    "demo",
    "60_02",
    "--variant",
    "aco-0,aco-3d",
    "--cycles",
    "150",
    "--runs",
    "12",
    "--json",
]
TASKS = 2 * (1 + 2 * 12)
ONE_BRIEF_RUN = ["--runs", 1, "--cycles", 1, "--prove-time", 0.01, "--json"]


def costs(output):
    return [row["costs"] for row in json.loads(output)["rows"]]


def logged(path):
    return (
        [json.loads(line) for line in path.read_text().split("\n")[1:-1]] if path.exists() else []
    )


@pytest.fixture(scope="module")
def expected():
    return [
        aco.search(instances.load(name), variant, runs=12, cycles=150).details["runs"]
        for name in ("demo", "60_02")
        for variant in ("aco-0", "aco-3d")
    ]


def test_a_collection_runs_all_its_members_and_is_not_written_over(cli, tmp_path):
    members = (f"# Problem {name}\n2 1 2\n1\n2\n0 1 1\n1 1 0\n" for name in "ab")
    (tmp_path / "both.txt").write_text("".join(members))
    rows = json.loads(cli("validate", "both.txt", *ONE_BRIEF_RUN).stdout)["rows"]
    assert [row["instance"] for row in rows] == ["a", "b"]
    cli("validate", "both.txt", "--log", "both.txt", status=2)


@pytest.mark.usefixtures("public")
def test_a_set_runs_all_its_members(cli):
    rows = json.loads(cli("validate", "et2", *ONE_BRIEF_RUN).stdout)["rows"]
    assert [row["instance"] for row in rows] == list(instances.SETS["et2"])


def test_a_killed_experiment_resumes_where_it_stopped(cli, command, tmp_path, expected):
    log = tmp_path / "runs.jsonl"
    with subprocess.Popen(
        [*command, *EXPERIMENT, "--log", log], stdout=subprocess.DEVNULL
    ) as process:
        wait_for(lambda: len(logged(log)) >= 5)
        process.kill()
    kept = logged(log)
    log.write_text(log.read_text() + '{"instance": "demo", "cos')
    output = cli(*EXPERIMENT, "--log", log, "--out", "table.csv").stdout
    assert costs(output) == expected
    assert (logged(log)[: len(kept)], len(logged(log))) == (kept, TASKS)
    summary = json.loads(output)
    assert [row["thesis_mean"] for row in summary["rows"]] == [None, None, 0, 0]
    assert summary["rows"][0]["gap"] == summary["rows"][0]["mean"] - summary["rows"][0]["optimum"]
    assert 0 < summary["tests"][0]["p_value"] <= 1
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 5
    before = log.read_bytes()
    assert "other settings" in cli(*EXPERIMENT, "--log", log, "--q0", 0.5, status=2).stderr
    assert "not a line" in cli(*EXPERIMENT, "--log", "table.csv", status=2).stderr
    assert log.read_bytes() == before


def test_a_cost_below_a_proven_bound_is_a_loud_failure(cli, tmp_path):
    arguments = [
        "validate",
        "tiny",
        "--variant",
        "hybrid",
        "--runs",
        1,
        "--log",
        "log",
        "--workers",
        1,
    ]
    cli(*arguments)
    log = tmp_path / "log"
    log.write_text(
        log.read_text().replace('"cost": 0, "lower_bound": 0', '"cost": 3, "lower_bound": 3', 1)
    )
    assert "A BOUND IS WRONG" in cli(*arguments, status=1).stderr


def test_an_optimum_that_is_not_proven_is_null():
    (row,) = validate("demo", "greedy", runs=1, cycles=1, prove_time=0)["rows"]
    assert (row["optimum"], row["gap"], row["hit_rate"]) == (None, None, None)


def test_a_cluster_gives_the_same_results_though_a_worker_dies(command, tmp_path, expected):
    distributed = pytest.importorskip("distributed")
    log = tmp_path / "runs.jsonl"
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        arguments = [*EXPERIMENT, "--log", log, "--scheduler", cluster.scheduler_address]
        with subprocess.Popen([*command, *arguments], stdout=subprocess.PIPE) as process:
            wait_for(lambda: len(logged(log)) >= 4)
            os.kill(victim, signal.SIGKILL)
            assert len(logged(log)) < TASKS
            output = process.communicate(timeout=200)[0]
    assert costs(output) == expected
    assert len(logged(log)) == TASKS


def test_a_cluster_runs_a_users_code_that_its_workers_lack_and_kills_a_hung_run():
    distributed = pytest.importorskip("distributed")

    def hangs_once(instance, seed, time_limit):
        time.sleep(0 if seed else 100)
        return [kind.label for kind in instance.classes for _ in range(kind.demand)]

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        keywords = {"runs": 2, "time_limit": 0.2, "scheduler": cluster.scheduler_address}
        (row,) = validate("tiny", hangs_once, **keywords)["rows"]
    assert (row["seeds"], row["failures"][0]["cause"][:10]) == ([1], "it overran")


def test_an_unreachable_scheduler(cli):
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "cannot reach" in cli("validate", "tiny", "--scheduler", address, status=2).stderr


def test_the_manuals_cluster_stays_on_loopback_and_its_loss_is_one_message(command, tmp_path):
    pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    manual = (ROOT / "docs" / "commands.md").read_text().replace("\\\n", "")
    manual = manual.replace(":8786", f":{port}").replace(":8787", f":0 --port {port}")
    lines = [line.split() for line in manual.splitlines() if line.startswith("dask ")]
    log, address = tmp_path / "runs.jsonl", f"tcp://127.0.0.1:{port}"
    cluster = [psutil.Popen([sys.executable, "-m", *line], cwd=ROOT) for line in lines]
    try:
        wait_for(lambda: any(c.laddr.port == port for c in cluster[0].net_connections()))
        arguments = ["validate", "demo", "--runs", "999", "--log", log, "--scheduler", address]
        with subprocess.Popen([*command, *arguments], stderr=subprocess.PIPE, text=True) as run:
            wait_for(lambda: len(logged(log)) >= 2)
            cluster += cluster[1].children(recursive=True)
            sockets = [c for process in cluster for c in process.net_connections()]
            cluster[0].kill()
            errors = run.communicate(timeout=60)[1]
    finally:
        for process in cluster:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    assert {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}
    assert (run.returncode, "Traceback" in errors) == (2, False)
    assert "resumes from the log" in errors.splitlines()[-1]
