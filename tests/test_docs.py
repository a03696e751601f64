"""The manual's commands and snippets run, its links lead somewhere, and its tables are complete."""

import dataclasses
import json
import re
import shlex
import shutil
from typing import NamedTuple

import click
import pytest
from harness import ROOT

import aco
import carseq
import cp
import hybrid
import instances
from aco import parts
from carseq.formats.settings import Settings
from carseq.machine.limits import LIMITS
from workbench import experiments, reports
from workbench.commands.group import carseq as program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = {"carseq": program, **program.commands}
SAVED = ROOT / "tests" / "saved"

# For each kind of saved file, the section of formats.md that lists its keys.
SECTIONS = {
    "instance": "formats.md#saved-instances",
    "result": "formats.md#results",
    "front": "formats.md#fronts",
    "what_if": "formats.md#answers-of-what-if",
    "validation": "formats.md#validations",
}
# These keys hold a dict by names that vary, such as those of objectives or of orders.
KEYED_BY_NAME = {
    "assumes",
    "bounds",
    "budget_prices",
    "costs",
    "costs_before",
    "given_costs",
    "objectives",
    "parameters",
    "parts_used",
    "pins",
    "reasons",
    "why",
}


class Row(NamedTuple):
    """A row of a table, with its page, the anchor of its section, and its table's first title."""

    page: str
    anchor: str
    title: str
    cells: list[str]

    @property
    def section(self):
        return f"{self.page}#{self.anchor}"

    @property
    def text(self):
        return " ".join(self.cells)


@pytest.fixture(scope="module")
def rows():
    """The rows of all tables of the manual, without their headers."""
    return [row for page in PAGES for row in table_rows(page.name, page.read_text())]


def table_rows(page_name, text):
    anchor = ""
    title = None
    for line in without_blocks(text).splitlines():
        if line.startswith("#"):
            anchor = anchor_of(line.lstrip("# "))
        if not line.startswith("|"):
            title = None
            continue
        cells = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        if title is None:
            title = cells[0]
        elif not line.startswith("|---"):
            yield Row(page_name, anchor, title, cells)


def without_blocks(text):
    return re.sub(r"```.*?```", "", text, flags=re.DOTALL)


def headings(page):
    return re.findall(r"^#+ (.*)", without_blocks(page.read_text()), re.MULTILINE)


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def code_words(*texts):
    """The whole names and flags that stand in code font."""
    spans = [span for text in texts for span in re.findall(r"`([^`]+)`", text)]
    return set(re.findall(r"[\w-]+", " ".join(spans)))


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
            assert anchor in map(anchor_of, headings(path))


def missing_flags(command, rows):
    parameters = command.get_params(click.Context(command))
    visible = [one for one in parameters if isinstance(one, click.Option) and not one.hidden]
    flags = {flag for option in visible for flag in option.opts}
    return flags - code_words(*(row.text for row in rows))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_in_a_table(name, rows):
    assert missing_flags(COMMANDS[name], rows) == set()


def missing_names(package, rows):
    texts = [row.text for row in rows if row.page == "python.md"]
    return set(package.__all__) - code_words(*texts, *headings(ROOT / "docs" / "python.md"))


@pytest.mark.parametrize(
    "package", [aco, parts, carseq, cp, experiments, hybrid, instances, reports]
)
def test_every_public_name_is_in_a_table_or_heading(package, rows):
    assert missing_names(package, rows) == set()


def missing_settings(rows):
    listed = [row.cells[0] for row in rows if row.section == "python.md#settings"]
    return {setting.name for setting in dataclasses.fields(Settings)} - code_words(*listed)


def test_every_setting_is_in_its_table(rows):
    assert missing_settings(rows) == set()


def members(value):
    """The keys and values of a JSON object, or of all objects in a list."""
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, list):
        return [member for item in value for member in members(item)]
    return []


def row_of(key, sections, rows):
    """The row that has the key in its first column, in a table of keys in one of the sections."""
    for row in rows:
        is_key_table = row.section in sections and row.title in ("key", "optional key")
        if is_key_table and key in code_words(row.cells[0]):
            return row
    return None


def linked_sections(row):
    links = re.findall(r"\]\(([^)#]*)#([^)]*)\)", row.text)
    return [f"{page or row.page}#{anchor}" for page, anchor in links]


def missing_keys(data, section, rows):
    """The keys of a JSON object, at any depth, that the section's tables lack, as dotted paths."""
    missing = set()
    for key, value in members(data):
        row = row_of(key, [section], rows)
        missing |= {key} if row is None else missing_within(key, value, row, rows)
    return missing


def missing_within(key, value, row, rows):
    """A nested key must be named in its parent's row, or in a table that the row links to."""
    if key in KEYED_BY_NAME and isinstance(value, dict):
        value = list(value.values())
    missing = set()
    for inner_key, inner_value in members(value):
        inner_row = row_of(inner_key, linked_sections(row), rows)
        if inner_row is None and inner_key in code_words(*row.cells[1:]):
            inner_row = row
        if inner_row is None:
            missing.add(inner_key)
        else:
            missing |= missing_within(inner_key, inner_value, inner_row, rows)
    return {f"{key}.{path}" for path in missing}


def saved(name):
    return json.loads((SAVED / name).read_text())


@pytest.mark.parametrize("kind_of_file", SECTIONS)
def test_every_key_of_the_saved_files_is_in_its_table(kind_of_file, rows):
    names = [path.name for path in SAVED.glob(f"{kind_of_file}_*.json")]
    assert names
    for name in names:
        assert missing_keys(saved(name), SECTIONS[kind_of_file], rows) == set(), name


def test_every_key_of_fresh_answers_with_restrictions_is_in_its_table(rows):
    day = carseq.read(ROOT / "examples" / "orders.csv", ratios=ROOT / "examples" / "ratios.csv")
    plan = hybrid.solve(day, time_limit=0.5).vehicles
    asked = {"time_limit": 1, "freeze": 5, "pins": {plan[-1]: 30}, "repeatable": True}
    answers = [
        ("result", hybrid.solve(day, start=plan, max_shift=60, defer=1, **asked)),
        ("result", hybrid.replan(day, plan, **asked)),
        ("front", hybrid.front(day, start=plan, **asked)),
        ("what_if", hybrid.what_if(day, start=plan, **asked)),
    ]
    for kind_of_file, answer in answers:
        data = answer.to_json()
        assert "restrictions" in data
        assert missing_keys(data, SECTIONS[kind_of_file], rows) == set()


def test_every_key_of_a_mornings_answers_is_in_its_table(cli, rows):
    cli("example", ".")
    past = "--now", "Tuesday", "--built", "built.csv", "--time", 1, "--json"
    answers = {
        "result": cli("replan", "tuesday.xlsx", "handed-out.csv", *past),
        "what_if": cli("what-if", "tuesday.xlsx", "--start", "handed-out.csv", *past),
    }
    for kind_of_file, answer in answers.items():
        assert missing_keys(json.loads(answer.stdout), SECTIONS[kind_of_file], rows) == set()


def test_every_key_of_a_colonys_result_is_in_its_table(rows):
    result = aco.search(instances.load("tiny"), "aco-3d", cycles=2)
    assert missing_keys(result.to_json(), SECTIONS["result"], rows) == set()


def test_every_key_of_a_validation_and_its_log_is_in_its_table(rows, tmp_path):
    entries = ["greedy", lambda instance, seed, time_limit: []]
    validation = experiments.validate("tiny", entries, runs=2, log=tmp_path / "log")
    assert missing_keys(validation, SECTIONS["validation"], rows) == set()
    record = json.loads((tmp_path / "log").read_text().splitlines()[-1])
    assert missing_keys(dict.fromkeys(record), "formats.md#experiment-logs", rows) == set()


def without_row(rows, section, word):
    """The rows without the one in that section whose first column has the word."""
    kept = [row for row in rows if row.section != section or word not in code_words(row.cells[0])]
    assert len(kept) == len(rows) - 1
    return kept


@pytest.mark.parametrize(
    ("section", "key", "expected"),
    [
        ("formats.md#results", "cost", {"cost", "lower_bound"}),
        ("formats.md#changes-to-a-plan", "steps", {"replan.steps"}),
        (
            "proofs.md#a-group",
            "method",
            {"certificate.objectives.groups.method", "certificate.impossible.method"},
        ),
    ],
)
def test_a_key_is_missed_without_its_row_though_other_rows_name_it(section, key, expected, rows):
    fewer = without_row(rows, section, key)
    assert missing_keys(saved("result_3_mended.json"), SECTIONS["result"], fewer) == expected


def test_a_flag_a_name_and_a_setting_are_missed_without_their_rows(rows):
    fewer = without_row(rows, "commands.md#experiments", "--prove-time")
    assert missing_flags(COMMANDS["validate"], fewer) == {"--prove-time"}
    fewer = without_row(rows, "python.md#instances", "SearchError")
    assert missing_names(carseq, fewer) == {"SearchError"}
    fewer = without_row(rows, "python.md#settings", "rule")
    assert missing_settings(fewer) == {"rule"}


@pytest.mark.parametrize("what", LIMITS)
def test_every_limit_is_listed_with_its_value(what):
    manual = (ROOT / "docs" / "formats.md").read_text()
    most = LIMITS[what]
    value = f"{most // 2**20:,} MiB" if what.startswith("bytes") else f"{most:,}"
    assert f"| {what} | {value}" in manual
