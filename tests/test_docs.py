"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest
from harness import ROOT

import aco
import carseq
import cp
import hybrid
import instances
from carseq.machine.limits import LIMITS
from workbench import reports

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda page: page.name)
def test_commands(page, cli, tmp_path, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    for line in lines:
        arguments = shlex.split(re.sub(r"^(carseq|python cli\.py) ", "", line), comments=True)
        if arguments[1] in instances.SETS["hard"]:
            request.getfixturevalue("public")
        elif (
            arguments[0] == "hybrid"
        ):  # It has an answer at any time, and may use all that it gets.
            arguments += ["--time", 2]
        done = cli(*arguments)
        assert done.stdout or "Wrote" in done.stderr


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python")], ids=lambda page: page.name
)
def test_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "python"):
        exec(block, {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("package", [aco, carseq, cp, hybrid, instances, reports])
def test_every_public_name_is_documented(package):
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in package.__all__ if name not in manual] == []


@pytest.mark.parametrize("what", LIMITS)
def test_every_limit_is_listed_with_its_value(what):
    manual = (ROOT / "docs" / "formats.md").read_text()
    most = LIMITS[what]
    value = f"{most // 2**20:,} MiB" if what.startswith("bytes") else f"{most:,}"
    assert f"| {what} | {value}" in manual
