"""The planner's page with 6,000 cars, in Chromium: a drag, and scrolling."""

import shutil
import signal
import subprocess
import sys
from statistics import median

from common import ROOT, SCRATCH, run_sections, table
from playwright.sync_api import Page, sync_playwright

from carseq.formats.conversion import workbook_of
from instances.weeks import made_up_week

DRAGS, FRAMES, PIXELS_A_FRAME = 11, 300, 40
# From letting go of the car to the frame after its new costs are in the document.
TIME_THE_DROP = """() => {
window.dropped = new Promise(done => addEventListener("pointerup", () => {
  const start = performance.now(), shown = () => done(performance.now() - start);
  new MutationObserver(() => requestAnimationFrame(() => setTimeout(shown)))
    .observe(document.querySelector("#costs"), { childList: true });
}, { once: true, capture: true })); }"""
SCROLL = """async ([frames, pixels]) => {
  const line = document.querySelector("#line"), times = [];
  while (times.length < frames) {
    times.push(await new Promise(requestAnimationFrame));
    line.scrollTop += pixels;
  }
  return times.slice(1).map((time, k) => time - times[k]);
}"""


def measured(page: Page) -> list[tuple]:
    page.fill("#seconds", "10")
    page.click("#run-plan")
    page.wait_for_selector("#progress")
    page.wait_for_selector("#progress", state="hidden", timeout=0)  # It may compile first.
    drags = []
    for k in range(1, DRAGS + 1):
        page.evaluate(TIME_THE_DROP)
        page.drag_and_drop(f"#car-{k} > span", f"#car-{k + 45} > span")
        drags.append(page.evaluate("window.dropped"))
        page.wait_for_timeout(500)
    frames = page.evaluate(SCROLL, [FRAMES, PIXELS_A_FRAME])
    times = {"a drop, to its new costs": drags, "a frame, while scrolling": frames}
    return [(name, median(own), max(own)) for name, own in times.items()]


def week() -> None:
    book = SCRATCH / "week.xlsx"
    book.write_bytes(workbook_of(made_up_week(5, 1200, 500).tables))
    command = [sys.executable, ROOT / "cli.py", "serve", book, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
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
