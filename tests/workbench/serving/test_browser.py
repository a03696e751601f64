"""The browser's side of the page, in a real Chromium beside the real command."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest
from harness import ROOT
from page_tabs import CASES, EXAMPLE

from carseq.formats.sheets.writing import csv_bytes

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)
MARKUP = "<img src=x onerror=alert(1)>"


class Serving:
    """`carseq serve`, with folders of its own for saved work and for temporary files."""

    def __init__(self, folder):
        self.temporary = folder / "temporary"
        self.temporary.mkdir()
        self.folders = {"CARSEQ_WORK": str(folder / "work"), "TMPDIR": str(self.temporary)}
        self.start()

    def start(self):
        arguments = [sys.executable, ROOT / "cli.py", "serve", "--no-browser", "--workers", "1"]
        self.process = subprocess.Popen(
            arguments, stdout=subprocess.PIPE, text=True, env=os.environ | self.folders
        )
        self.address = self.process.stdout.readline().split()[-1]

    def end(self, signal_number=signal.SIGINT):
        self.process.send_signal(signal_number)
        self.process.communicate()
        return self.process.returncode


@pytest.fixture(scope="module")
def serving(tmp_path_factory):
    running = Serving(tmp_path_factory.mktemp("serving"))
    yield running
    assert running.end() == 0


@pytest.fixture
def context(browser):
    """A browser's window. No script may fail in it, open a dialog, or ask another address."""
    trouble = []

    def note_strangers(request):
        if not request.url.startswith(("http://127.0.0.1:", "blob:")):
            trouble.append(request)

    window = browser.new_context(viewport={"width": 1366, "height": 768})
    window.on("weberror", lambda error: trouble.append(error.error))
    window.on("dialog", trouble.append)
    window.on("request", note_strangers)
    yield window
    window.close()
    assert trouble == []


def tab_at(context, address):
    page = context.new_page()
    page.goto(address)
    return settled(page)


@pytest.fixture
def page(context, serving):
    page = tab_at(context, serving.address)
    if page.locator("#close-book").is_visible():
        press(page, "Close the book")
    return page


@pytest.fixture
def example(page):
    drop(page, *EXAMPLE)
    return page


def settled(page):
    expect(page.locator("#status")).to_have_text("Saved")
    return page


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    button(page, name).click()
    settled(page)


def show(page, screen):
    page.get_by_role("navigation").get_by_role("link", name=screen).click()


def drop(page, *cases, **tables):
    files = [CASES / name for name in cases] or [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": csv_bytes(rows)}
        for name, rows in tables.items()
    ]
    with page.expect_response("**/command"):
        page.locator("#files").set_input_files(files)
    settled(page)


def cell(page, holds, label):
    return page.locator(f"[data-holds={holds}]").get_by_label(label, exact=True)


def ratios_in(page):
    fields = page.locator("[data-holds=ratios] .used").get_by_label("ratio, row")
    fields.first.wait_for()
    return [field.input_value() for field in fields.all()]


def search(page, name, seconds):
    page.locator("#seconds").fill(str(seconds))
    press(page, name)
    expect(page.locator("#progress")).to_be_hidden()


def saved(page, name, path):
    with page.expect_download() as download:
        press(page, name)
    download.value.save_as(path)
    return path


def car_at(page, position):
    return page.locator(f"#car-{position} > span")


def go_to_order(page, order):
    page.get_by_label("Find an order").fill(order)
    page.keyboard.press("Enter")


def keys(page, *names):
    for name in names:
        page.keyboard.press(name)
    settled(page)


def test_the_example_week_from_the_book_to_the_steps(page, cli, tmp_path):
    press(page, "Open the example week")
    expect(page.locator("#account")).to_contain_text("10 shifts with 300 places")
    expect(page.locator("#shown-sheet thead")).to_contain_text("320 distinct")
    page.get_by_label("Find a row").fill("A00207")
    expect(page.get_by_label("id, row 208")).to_have_value("A00207")

    show(page, "Rules")
    press(page, "Add a rule")
    expect(cell(page, "rules", "name, row 5")).to_be_focused()
    page.keyboard.type("swifts")
    for text in ("modell = Swift", "at most 3 in a row"):
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    when = cell(page, "rules", "when, row 5")
    expect(when).to_have_accessible_description(re.compile("modell"))
    expect(cell(page, "rules", "rule, row 5")).to_be_focused()
    when.fill("model = Swift")
    words = page.locator("[data-holds=rules] .words").last
    expect(words).to_have_text(re.compile(r"Cars with model = Swift .* at most 3 \(\d+ cars\)"))

    show(page, "Plan")
    page.locator("#seconds").fill("3600")
    press(page, "Plan")
    page.reload()
    expect(page.locator("#progress")).to_contain_text("Planning")
    expect(page.locator("#costs h2")).to_contain_text("0 must-rule violations")
    press(page, "Stop")
    show(page, "Steps")
    press(page, "Mark as handed out")

    show(page, "Plan")
    first = car_at(page, 1).inner_text()
    car_at(page, 1).drag_to(car_at(page, 40))
    expect(page.locator("#car-40")).to_have_accessible_name(re.compile(f"{first}, .*pinned"))
    search(page, "Mend the rest", 1)
    expect(car_at(page, 40)).to_have_text(first)
    headline = page.locator("#costs h2").inner_text()
    show(page, "Steps")
    expect(page.locator("#step-list")).to_contain_text(f"move {first} from 1 to")
    page.emulate_media(media="print")
    expect(page.locator("header")).to_be_hidden()
    page.emulate_media(media="screen")

    book = saved(page, "Workbook", tmp_path / "book.xlsx")
    plan = saved(page, "Plan as xlsx", tmp_path / "plan.xlsx")
    costs = json.loads(cli("check", book, plan, "--json").stdout)["costs"]
    assert f"{costs['colour_changes']} colour changes" in headline


def test_doubts_markup_what_if_and_the_keyboard(page, serving):
    page.locator("#files").set_input_files({"name": "a.xlsx", "mimeType": "", "buffer": b"PK\3\4"})
    expect(page.locator("#alert")).to_contain_text("a.xlsx: ")

    orders = [[f"{MARKUP}{k}", "x" if k < 4 else "", "ok" if k == 5 else ""] for k in range(6)]
    drop(
        page,
        day=[["Monday's orders"], ["id", MARKUP, "bar"], *orders],
        limits=[["option", "ratio"], [MARKUP, "1 in 2"], ["bar", "1 in 3"]],
    )
    press(page, "day, cell C8")
    expect(page.get_by_label("bar, row 8")).to_be_focused()
    button(page, "ok means yes in bar").first.click()
    expect(page.locator("#account h2")).to_contain_text("6 cars, 2 options")
    page.get_by_label("Role of bar").select_option("not used")
    expect(page.locator("#account h2")).to_contain_text("6 cars, 1 option")

    show(page, "Plan")
    search(page, "Plan", 30)
    expect(page.locator("#costs")).to_contain_text(f"Zero conflicts is impossible: {MARKUP}")
    first = car_at(page, 1).inner_text()
    page.locator("#line").focus()
    keys(page, "Home", "Space", "ArrowRight", "ArrowRight", "Space")
    expect(car_at(page, 3)).to_have_text(first)
    keys(page, "p")
    expect(button(page, "Pin")).to_be_visible()

    search(page, "What if", 30)
    expect(page.locator("#what-if")).to_contain_text("defer 1 order and no conflict is left")
    press(page, "Adopt this line")
    expect(page.locator(".backlog .car.held")).to_have_count(1)
    assert page.locator("img").count() == 0
    assert page.request.get(serving.address.rsplit("/", 2)[0] + "/").status == 403


def test_two_tabs_keep_each_others_edits(example, context, serving):
    first, second = example, tab_at(context, serving.address)
    for page in (first, second):
        show(page, "Rules")
        # Otherwise every tab is told that it has the focus, and never that it gets it.
        context.new_cdp_session(page).send("Emulation.setFocusEmulationEnabled", {"enabled": False})
    first.bring_to_front()
    cell(first, "ratios", "ratio, row 2").fill("1 in 4")
    second.bring_to_front()
    assert second.evaluate("document.hasFocus()") and not first.evaluate("document.hasFocus()")
    cell(second, "ratios", "ratio, row 3").fill("1 in 6")
    settled(second)
    first.bring_to_front()
    expect(cell(first, "ratios", "ratio, row 3")).to_have_value("1 in 6")
    assert ratios_in(first)[:2] == ["1 in 4", "1 in 6"]

    # The second tab types before it has heard of the other book.
    second.route("**/state*", lambda route: route.abort())
    drop(first, "base.xlsx")
    second.bring_to_front()
    cell(second, "shifts", "cars, row 2").fill("31")
    expect(second.locator("#alert")).to_contain_text("“31” was not entered: another book")
    second.unroute("**/state*")
    expect(cell(second, "shifts", "Cars, row 2")).to_have_value("15")


def test_a_failed_request_is_sent_again_and_a_repeated_one_counts_once(example):
    page = example
    show(page, "Rules")
    page.route("**/command", lambda route: route.abort(), times=1)
    cell(page, "ratios", "ratio, row 2").fill("1 in 4")
    expect(page.locator("#trouble")).to_contain_text("kept in this browser")
    settled(page)
    expect(page.locator("#trouble")).to_be_hidden()

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/command", lose_the_answer, times=1)
    press(page, "Add a ratio")
    page.reload()
    assert ratios_in(page) == ["1 in 4", "1 in 5", "2 in 5", "2 in 3", ""]


def test_a_reload_in_the_middle_of_typing_loses_no_key(example):
    page = example
    show(page, "Rules")
    page.route("**/command", lambda route: route.abort())
    cell(page, "ratios", "ratio, row 2").fill("")
    page.keyboard.type("2 in 7")
    page.keyboard.press("Enter")
    page.keyboard.press("End")
    page.keyboard.type("0")
    page.reload()
    expect(cell(page, "ratios", "ratio, row 2")).to_have_value("2 in 7")
    page.unroute("**/command")
    expect(page.locator("[data-holds=ratios]")).to_contain_text("At most 1 in any 50")
    keys(page, "Control+z", "Control+z")
    assert ratios_in(page)[:2] == ["1 in 3", "1 in 5"]


def test_slow_typing_is_not_disturbed_by_the_answers(example):
    page = example
    show(page, "Rules")
    cell(page, "ratios", "ratio, row 2").fill("")
    for letter in "1 in 4":
        page.keyboard.type(letter)
        settled(page)
    assert ratios_in(page)[0] == "1 in 4"
    keys(page, "Control+z")
    assert ratios_in(page)[0] == "1 in 3"


def test_a_cell_shows_what_is_used_after_a_quick_undo_and_a_paste_spreads(example):
    page = example
    show(page, "Rules")
    cell(page, "ratios", "ratio, row 2").fill("1 in 9")
    keys(page, "Control+z")
    assert ratios_in(page)[0] == "1 in 3"
    page.context.grant_permissions(["clipboard-write"])
    page.evaluate("navigator.clipboard.writeText('1 in 7\\r\\n1 in 8\\r\\n')")
    keys(page, "Control+v")
    assert ratios_in(page) == ["1 in 7", "1 in 8", "2 in 5", "2 in 3"]


def test_a_double_click_removes_one_row_which_undo_brings_back(example):
    page = example
    show(page, "Rules")
    removal = cell(page, "ratios", "Remove row 2")
    removal.click()
    settled(page)
    # The second click comes only once the next row has moved under the pointer.
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    assert ratios_in(settled(page)) == ["1 in 5", "2 in 5", "2 in 3"]
    keys(page, "Control+z")
    assert ratios_in(page) == ["1 in 3", "1 in 5", "2 in 5", "2 in 3"]
    button(page, "Add a ratio").dblclick()
    assert len(ratios_in(settled(page))) == 5


def test_drops_and_undo_move_only_the_order_that_is_meant(example):
    page = example
    show(page, "Plan")
    car_at(page, 9).drag_to(page.locator("#costs"))
    expect(settled(page).locator("#undo")).to_have_attribute("title", re.compile("take in"))

    go_to_order(page, "A00043")
    keys(page, "Space", "ArrowRight", "ArrowRight", "ArrowRight", "Space")
    keys(page, "ArrowLeft", "Space", "Control+z")  # It carries the order that was at 12.
    carried = car_at(page, 12).inner_text()
    expect(page.get_by_label("Find an order")).to_have_value("A00043")
    expect(page.locator("#line")).to_be_focused()
    keys(page, "Home", "Space")
    expect(car_at(page, 1)).to_have_text(carried)

    car_at(page, 10).hover()
    page.mouse.down()
    car_at(page, 20).hover()
    page.locator("#to-backlog").hover()
    page.mouse.up()
    expect(page.locator("#order h2")).to_have_text("A00043 Backlog")


def test_the_morning_and_a_list_of_problems_that_one_key_skips(example):
    page = example
    drop(page, "week-3-cancelled-3-added.xlsx")
    show(page, "Plan")
    page.get_by_text("The morning: what is built").click()
    page.get_by_label("The line has reached").fill("2027-01-11 late")
    keys(page, "Enter")
    expect(page.locator("#off-line-32")).to_have_accessible_name(re.compile("built$"))
    car_at(page, 5).click()
    press(page, "Freeze up to here")
    expect(page.locator(".car.frozen")).to_have_count(5)
    expect(page.get_by_label("Frozen", exact=True)).to_have_value("5")

    problems = page.locator("#problems .link")
    problems.first.focus()
    keys(page, "ArrowDown", "Tab")
    expect(page.locator("#sections .link").first).to_be_focused()
    keys(page, "Shift+Tab")
    expect(problems.nth(1)).to_be_focused()
    position = problems.nth(1).inner_text().split()[0].split("-")[0]
    keys(page, "Enter")
    expect(page.locator("#order h2")).to_contain_text(f"position {position} ")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGHUP")
def test_closing_the_terminal_loses_nothing(context, tmp_path):
    serving = Serving(tmp_path)
    try:
        page = tab_at(context, serving.address)
        drop(page, *EXAMPLE)
        show(page, "Plan")
        car_at(page, 9).drag_to(car_at(page, 45))
        show(settled(page), "Rules")
        ratios_in(page)
        assert serving.end(signal.SIGHUP) == 0
        assert list(serving.temporary.iterdir()) == []
        cell(page, "ratios", "ratio, row 2").fill("1 in 4")
        expect(page.locator("#trouble")).to_contain_text("does not answer")

        serving.start()
        expect(page.locator("#trouble")).to_contain_text("started again")
        page = tab_at(context, serving.address)
        press(page, "Go on with example-week")
        show(page, "Rules")
        expect(page.locator("[data-holds=ratios]")).to_contain_text("At most 1 in any 4")

        serving.end(signal.SIGKILL)
        serving.start()
        page = tab_at(context, serving.address)
        press(page, "Go on with example-week")
        show(page, "Plan")
        expect(page.locator("#car-45")).to_have_accessible_name(re.compile("A00043, .*pinned"))
        show(page, "Book")
        page.get_by_text("Saved work").click()
        press(page, "Forget the work at hand")
        press(page, "Forget it for good")
        expect(page.locator("#opened")).to_be_hidden()
    finally:
        serving.end()
    assert list((tmp_path / "work").iterdir()) == []
