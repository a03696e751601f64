"""A planner's whole job on the page, in a real browser."""

import json
import re
import signal
import subprocess

import pytest

from carseq.formats.sheets.writing import csv_bytes

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(browser, command, tmp_path):
    arguments = [*command, "serve", "--no-browser", "--workers", "1"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as server:
        try:
            address, trouble = server.stdout.readline().split()[-1], []
            page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
            page.on("pageerror", lambda error: trouble.append(error))
            page.on("dialog", lambda d: d.accept() if d.type == "confirm" else trouble.append(d))
            page.on("request", lambda r: r.url.startswith((address, "blob:")) or trouble.append(r))
            page.goto(address)
            yield page
            page.context.close()
        finally:
            server.send_signal(signal.SIGINT)
    assert (trouble, server.returncode) == ([], 0)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def step(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()


def drop(page, **tables):
    files = [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": csv_bytes(rows)}
        for name, rows in tables.items()
    ]
    page.locator("#files").set_input_files(files)


def search(page, button, seconds):
    page.locator("#seconds").fill(str(seconds))
    with page.expect_response(re.compile("/run")):
        press(page, button)
    expect(page.locator("#busy")).to_be_hidden()
    expect(page.locator("#progress")).to_be_hidden()


def saved(page, button, path):
    with page.expect_download() as download:
        press(page, button)
    download.value.save_as(path)
    return path


def car_at(page, position):
    return page.locator(f"#car-{position} > span")


def test_the_example_week_from_the_book_to_the_downloads(page, cli, tmp_path):
    press(page, "Open the example week")
    expect(page.locator("#account")).to_contain_text("10 shifts with 300 places")

    step(page, "Rules")
    press(page, "Add a rule")
    page.get_by_label("when of rule 4").fill("modell = Swift")
    page.get_by_label("rule of rule 4").fill("at most 3 in a row")
    expect(page.get_by_label("when of rule 4")).to_have_accessible_description(re.compile("modell"))
    page.get_by_label("when of rule 4").fill("model = Swift")
    page.reload()
    words = page.locator("[data-table=rules] .words").last
    expect(words).to_have_text(re.compile(r"Cars with model = Swift .* at most 3 \(\d+ cars\)"))

    step(page, "Plan")
    page.locator("#seconds").fill("3600")
    press(page, "Plan")
    expect(page.locator("#costs")).to_contain_text("Every must rule is kept")
    page.reload()
    expect(page.locator("#progress")).to_contain_text("Planning")
    expect(page.locator("#costs h2")).to_contain_text("0 must-rule violations, 0 high")
    press(page, "Stop")
    expect(page.locator("#progress")).to_be_hidden()

    # The week's first order goes to the second shift, and Ctrl-Z brings it back.
    first, planned = car_at(page, 1).inner_text(), page.locator("#costs h2").inner_text()
    car_at(page, 1).drag_to(car_at(page, 40))
    expect(page.locator("#car-40")).to_have_accessible_name(re.compile(f"{first}, .*pinned"))
    expect(page.locator("#costs")).to_contain_text("changed since the last search")
    search(page, "Mend the rest", 2)
    expect(page.locator("#costs h2")).to_contain_text("0 must-rule violations")
    expect(car_at(page, 40)).to_have_text(first)
    press(page, "Undo")
    page.keyboard.press("Control+z")
    expect(page.locator("#costs h2")).to_have_text(planned)
    page.get_by_label("Find an order").fill(first.lower())
    page.keyboard.press("Enter")
    expect(page.locator("#order h2")).to_contain_text("position 1 ")

    book, plan = (
        saved(page, "Workbook", tmp_path / "b.xlsx"),
        saved(page, "Plan as xlsx", tmp_path / "p.xlsx"),
    )
    costs = json.loads(cli("check", book, plan, "--json").stdout)["costs"]
    assert f"{costs['colour_changes']} colour changes" in planned
    assert "model = Swift" in cli("info", book).stdout

    page.locator("#files").set_input_files([book, plan])
    expect(page.locator("#account")).to_contain_text("Read the plan from p.xlsx")
    step(page, "Plan")
    expect(page.locator("#costs h2")).to_contain_text(f"{costs['colour_changes']} colour changes")
    expect(car_at(page, 1)).to_have_text(first)


def test_doubts_a_bad_file_markup_what_if_and_the_keyboard(page, cli, tmp_path):
    page.locator("#files").set_input_files({"name": "a.xlsx", "mimeType": "", "buffer": b"PK\3\4"})
    expect(page.locator("#account .fault")).to_contain_text(re.compile("^Fault: a.xlsx: "))

    orders = [[f"{MARKUP}{k}", "x" if k < 4 else "", "ok" if k == 5 else ""] for k in range(6)]
    drop(
        page,
        day=[["Monday's orders"], ["id", MARKUP, "bar"], *orders],
        limits=[["option", "ratio"], [MARKUP, "1 in 2"], ["bar", "1 in 3"]],
    )
    press(page, "ok means yes in bar")
    expect(page.locator("#account h2")).to_contain_text("6 cars, 2 options")
    expect(page.locator("#account")).to_contain_text(MARKUP)
    expect(page.locator("#account")).to_contain_text("Skipped row 1 (above the header).")

    step(page, "Plan")
    search(page, "Plan", 30)
    expect(page.locator("#costs")).to_contain_text(f"Zero conflicts is impossible: {MARKUP}")
    search(page, "What if", 30)
    expect(page.locator("#what-if")).to_contain_text("defer 1 order and no conflict is left")
    assert page.locator("img").count() == 0

    first = car_at(page, 1).inner_text()
    assert len(set(page.locator(".car > span").all_inner_texts())) == 6 and first.startswith("…")
    page.locator("#line").focus()
    for key in ("Home", "Space", "ArrowRight", "ArrowRight", "Space"):
        page.keyboard.press(key)
    expect(car_at(page, 3)).to_have_text(first)
    page.keyboard.press("p")
    expect(page.locator("#pin")).to_have_text("Pin")

    # A fault beside a cell has its choices there.
    step(page, "Rules")
    press(page, "Add a shift")
    page.get_by_label("cars of shift 1").fill("6")
    page.get_by_label("day of shift 1").fill("01/02/2027")
    press(page, "The day comes first")
    expect(page.locator("[data-table=shifts]")).to_contain_text("Monday 1 February 2027")
    facts = json.loads(cli("info", saved(page, "Workbook", tmp_path / "b.xlsx"), "--json").stdout)
    assert [option["cars"] for option in facts["options"]] == [4, 1]

    assert page.request.get(page.url.rsplit("/", 2)[0] + "/").status == 403
