"""The planner's page with 6,000 cars, in Chromium: drags, edited cells, and scrolling."""

import os
import shutil
import signal
import subprocess
import sys
from statistics import median

from common import ROOT, SCRATCH, run_sections, table
from playwright.sync_api import Page, expect, sync_playwright

from carseq.formats.conversion import workbook_of
from carseq.formats.sheets.writing import csv_bytes
from instances.weeks import made_up_week

CARS = 6000
TRIES = 11
FRAMES = 300
PIXELS_A_FRAME = 40
# This times from letting go of the car to the frame after its new costs are in the document.
TIME_THE_DROP = """() => {
window.timed = new Promise(done => addEventListener("pointerup", () => {
  const start = performance.now(), shown = () => done(performance.now() - start);
  new MutationObserver(() => requestAnimationFrame(() => setTimeout(shown)))
    .observe(document.querySelector("#line > div"), { childList: true });
}, { once: true, capture: true })); }"""
# This times from a key until it is in the browser's storage, until the server has saved it, and
# until the page shows what the book now means.
TIME_THE_KEY = """() => {
window.timed = new Promise(done => addEventListener("input", () => {
  const start = performance.now(), times = [], note = () => times.push(performance.now() - start);
  addEventListener("input", () => localStorage.length && note(), { once: true });
  const status = document.querySelector("#status");
  const observer = new MutationObserver(() => {
    if (times.length === 1 && !localStorage.length) note();
    if (status.textContent === "Saved") note(), observer.disconnect(), done(times);
  });
  observer.observe(status, { childList: true });
}, { once: true, capture: true })); }"""
SCROLL = """async ([frames, pixels]) => {
  const line = document.querySelector("#line"), times = [];
  while (times.length < frames) {
    times.push(await new Promise(requestAnimationFrame));
    line.scrollTop += pixels;
  }
  return times.slice(1).map((time, k) => time - times[k]);
}"""


def press(page: Page, name: str, role: str = "button") -> None:
    page.get_by_role(role, name=name, exact=True).click()
    expect(page.locator("#status")).to_have_text("Saved", timeout=0)


def drags(page: Page, first: int) -> list[float]:
    times = []
    for position in range(first, first + TRIES):
        page.evaluate(TIME_THE_DROP)
        page.drag_and_drop(f"#car-{position} > span", f"#car-{position + 45} > span")
        times.append(page.evaluate("window.timed"))
        page.wait_for_timeout(500)
    return times


def edits(page: Page, table_name: str, label: str, texts: list[str]) -> dict[str, tuple]:
    times = []
    for turn in range(TRIES):
        page.evaluate(TIME_THE_KEY)
        page.get_by_label(label, exact=True).fill(texts[turn % len(texts)])
        times.append(page.evaluate("window.timed"))
    stages = ("kept by the browser", "saved by the server", "read back")
    names = [f"a cell of the {table_name}, {stage}" for stage in stages]
    return dict(zip(names, zip(*times, strict=True), strict=True))


def measured(page: Page) -> list[tuple]:
    page.fill("#seconds", "10")
    press(page, "Plan")
    page.wait_for_selector("#progress", state="hidden", timeout=0)  # It may compile first.
    times = {"a drop, to its new costs": drags(page, 1)}
    press(page, "4 Steps", "link")
    press(page, "Mark as handed out")
    press(page, "3 Plan", "link")
    times["the same, with steps from a plan that was handed out"] = drags(page, 1 + TRIES)
    press(page, "Unpin all")
    as_booked = [["position", "id"], *((place, f"A{place:05}") for place in range(1, CARS + 1))]
    plan = {"name": "plan.csv", "mimeType": "text/csv", "buffer": csv_bytes(as_booked)}
    with page.expect_response("**/command"):
        page.locator("#files").set_input_files(plan)
    press(page, "3 Plan", "link")
    times["the same, on an unplanned line with thousands of problems"] = drags(page, 1)
    times["a frame, while scrolling"] = page.evaluate(SCROLL, [FRAMES, PIXELS_A_FRAME])
    press(page, "2 Rules", "link")
    times |= edits(page, "ratios", "ratio, row 2", ["1 in 2", "2 in 5"])
    press(page, "1 Book", "link")
    times |= edits(page, "orders", "sunroof, row 2", ["1", "0"])
    return [(name, median(own), max(own)) for name, own in times.items()]


def week() -> None:
    book = SCRATCH / "week.xlsx"
    book.write_bytes(workbook_of(made_up_week(5, CARS // 5, 500).tables))
    command = [sys.executable, ROOT / "cli.py", "serve", book, "--no-browser"]
    environment = os.environ | {"CARSEQ_WORK": str(SCRATCH / "work")}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout
            address = server.stdout.readline().split()[-1]
            with sync_playwright() as driver:
                browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(f"{address}#plan")
                table(["milliseconds", "median", "longest"], measured(page))
        finally:
            server.send_signal(signal.SIGINT)


if __name__ == "__main__":
    run_sections({"week": week})
