"""The example notebook runs in a real kernel, where things show and a run can be interrupted."""

import nbformat
from harness import ROOT
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

import hybrid
from carseq import CarClass, Instance, Option

# It would run for an hour. The kernel gets the signal that Jupyter's stop button sends.
INTERRUPTED = """
import os, signal, threading, instances
threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
hybrid.solve(instances.generate(2000, options=20, utilisation=0.95, classes=60), 3600).status
"""


def test_the_example_and_an_interrupted_run(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    notebook.cells.append(new_code_cell(INTERRUPTED))
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = {c.source.split()[-1]: c.outputs for c in notebook.cells if c.cell_type == "code"}
    assert not [out for own in outputs.values() for out in own if out.output_type == "stream"]
    for name, words in (("day", "150 cars"), ("best", "optimal")):
        html = outputs[name][-1].data["text/html"]
        assert words in html and "data:image/png" in html
    *_, figure, (progress, status) = outputs.values()
    assert "image/png" in figure[0].data
    assert "<progress" in progress.data["text/html"]
    assert status.data["text/plain"] == "'interrupted'"


def test_names_stay_text_in_every_summary():
    name = "<script>x</script>"
    kinds = CarClass(name, 3, [1], name), CarClass("b", 1, [0], "blue")
    day = Instance(name, [Option(name, 1, 2)], kinds)
    for shown in (day, hybrid.solve(day, 1), hybrid.front(day, None, 1), hybrid.what_if(day, 1)):
        html = shown._repr_html_()
        assert "<script>" not in html and "<img" in html
    assert "&lt;script&gt;" in day._repr_html_()


def test_the_example_of_a_bench_ends_in_a_table_and_a_profile(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "bench.ipynb", 4)
    check = "[(row['runs'], row['mean'] >= row['optimum']) for row in results['rows']]"
    notebook.cells.append(new_code_cell(f"{check} == [(3, True)] * 18"))
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    *_, table, profile, (verdict,) = (c.outputs for c in notebook.cells if c.cell_type == "code")
    assert r"instance & optimum & aco-3d & plentiful & annealing \\" in table[0].text
    assert "image/png" in profile[0].data
    assert verdict.data["text/plain"] == "True"
    assert (tmp_path / "profile.pdf").read_bytes().startswith(b"%PDF")
