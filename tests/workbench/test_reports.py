"""Pages in a real browser, and pictures."""

import io
import warnings
from dataclasses import replace

import pytest
import small
from harness import ROOT

import aco
import carseq
import hybrid
import instances
from carseq import CarClass, Instance, Option
from workbench import reports
from workbench.reports.strip import StripLayout

HOSTILE = "</script><img src=x onerror=alert(1)>$\\x$"


@pytest.fixture
def visit(browser):
    page, trouble = browser.new_page(viewport={"width": 1200, "height": 3000}), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url),
    )

    def show(path):
        page.goto(path.as_uri())
        return page

    yield show
    assert trouble == []


def hover(page, instance, position, row):
    layout, box = StripLayout.of(instance).to_json(), page.locator("#strip svg").bounding_box()
    band, column = divmod(position, layout["columns"])
    x = layout["left"] + (layout["right"] - layout["left"]) * (column + 0.5) / layout["columns"]
    y = layout["top"] + (1 - layout["top"]) * (band * layout["pitch"] + row + 0.5) / (
        layout["bands"] * layout["pitch"]
    )
    page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
    return page.inner_text("#tip")


def test_a_long_line_shows_the_car_and_station_on_hover(visit, tmp_path):
    line = instances.generate(1300)
    named = [replace(k, vehicles=[f"{k.label}-{n}" for n in range(k.demand)]) for k in line.classes]
    result = aco.search(replace(line, classes=named), cycles=3)
    (tmp_path / "page.html").write_bytes(reports.render_result(result))
    page = visit(tmp_path / "page.html")
    assert page.locator("h2").all_inner_texts()[-2:] == ["Trail by distance", "Exponents by cycle"]
    assert f"Position 1234: vehicle {result.vehicles[1233]}\noption 4 (2/5)" in hover(
        page, line, 1233, 3
    )


def test_names_stay_text(visit, tmp_path):
    cars = [CarClass(HOSTILE, 3, [1], HOSTILE, (HOSTILE, "b", "c"))]
    result = hybrid.solve(instance := Instance(HOSTILE, [Option(HOSTILE, 1, 2)], cars))
    (tmp_path / "page.html").write_bytes(reports.render_result(result))
    page = visit(tmp_path / "page.html")
    assert page.inner_text("h1").startswith(HOSTILE)
    assert page.locator("img").count() == 0
    assert "Overloaded: 2 of 2" in hover(page, instance, 0, 0)


def test_report_draws_saved_results_and_validations(cli, visit, tmp_path):
    cli("prove", "demo", "--out", "r.json", "--out", "r.png")
    cli(
        "validate",
        "tiny",
        "60_02",
        "--variant",
        "aco-0,mmas",
        "--runs",
        2,
        "--out",
        "v.json",
        "--workers",
        1,
    )
    for name, words in (("r", "At least 7"), ("v", "Wilcoxon")):
        cli("report", f"{name}.json", "--out", "page.html")
        assert words in visit(tmp_path / "page.html").inner_text("body")
    cli("report", "v.json", "--out", "v.svg")
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert "mmas" in (tmp_path / "v.svg").read_text()


def test_a_page_to_hand_out(visit, tmp_path):
    folder = ROOT / "examples"
    day = carseq.read(folder / "orders.csv", ratios_file=folder / "ratios.csv", batch_limit=8)
    result = hybrid.solve(day, 0.5)
    (tmp_path / "page.html").write_bytes(reports.render_result(result))
    page = visit(tmp_path / "page.html")
    assert f"{result.costs['colour_changes']} colour changes" in page.inner_text("h1")
    assert "`" not in page.inner_text("body")
    listed = page.locator(".cars li").all_inner_texts()
    assert all(id_ in line for id_, line in zip(result.vehicles, listed, strict=True))
    assert all(colour in page.inner_text(".legend") for colour in day.colour_names)
    conflicts = sum(map(int, page.locator("#conflicts td:last-child").all_inner_texts()))
    assert conflicts == result.costs["high_priority"] + result.costs["low_priority"]
    page.emulate_media(media="print")
    assert page.locator(".bands svg").first.bounding_box()["height"] > 50


def test_a_front_is_plotted_and_listed(cli, visit, tmp_path):
    cli("report", small.SAVED / "front_1.json", "--out", "page.html")
    front, page = hybrid.load_front(small.SAVED / "front_1.json"), visit(tmp_path / "page.html")
    rows = [row.split()[:3] for row in page.locator("#points tr").all_inner_texts()[1:]]
    assert rows == [[str(k), str(a), str(b)] for k, (a, b) in enumerate(front.pairs, 1)]
    assert "colour changes" in page.locator("#front svg").text_content()
    assert b"Build order" in reports.render_result(front.result(0))


@pytest.mark.parametrize("name", ["天窗", "\U00013000"])
def test_a_name_is_drawn_in_a_font_that_has_it_or_warned_of(name):
    day = Instance("day", [Option(name, 1, 2)], [CarClass(0, 2, [1]), CarClass(1, 2, [0])])
    figure = reports.plot_line(result := hybrid.solve(day, 0))
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(io.BytesIO(), format="png")
        has_boxes, _ = any("Glyph" in str(w.message) for w in caught), caught.clear()
        reports.render_result(result, ".png")
    assert has_boxes == any("no installed font" in str(w.message) for w in caught)
