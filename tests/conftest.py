import gc
import os
import shutil
import subprocess
import sys
from contextlib import closing

import pytest
from harness import ROOT
from hypothesis import HealthCheck, settings
from warm_commands import WarmCommands

from instances import download
from workbench.app import OBJECTS_BETWEEN_COLLECTIONS
from workbench.compilation import GROUPS, ensure_compiled

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("CARSEQ_EXAMPLES", 100)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public():
    """The folder of public instances."""
    for folder in download.data_folders():
        if (folder / "csplib").is_dir() and (folder / "roadef2005").is_dir():
            return folder
    pytest.skip("the public instances are absent: set CARSEQ_DATA")


@pytest.fixture(scope="session")
def beside_public(public):
    """Finds a file or folder that lies beside the public instances."""

    def find(name):
        if not (path := public.parent / name).exists():
            pytest.skip(f"{name} is not beside the public instances")
        return path

    return find


@pytest.fixture(autouse=True, scope="session")
def work_folder(tmp_path_factory):
    """No test may see the user's own saved work, or add to it."""
    os.environ["CARSEQ_WORK"] = str(tmp_path_factory.mktemp("work"))


@pytest.fixture
def command():
    return [sys.executable, str(ROOT / "cli.py")]


@pytest.fixture(scope="session")
def warm_commands():
    with closing(WarmCommands()) as commands:
        yield commands


@pytest.fixture
def cli(command, warm_commands, tmp_path):
    """Runs the real command in an empty folder, and checks its exit status."""

    def run(*arguments, status=0):
        arguments = list(map(str, arguments))
        if warm_commands.applies and arguments[:1] != ["validate"]:  # Its workers start afresh.
            done = warm_commands.run(arguments, tmp_path)
        else:
            done = subprocess.run(
                [*command, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=240
            )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        assert "a job failed" not in done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


def pytest_configure(config):
    """Compiling everything first, on all cores, is quicker than test by test."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    if not hasattr(config, "workerinput"):
        ensure_compiled(list(GROUPS), quiet=True)
