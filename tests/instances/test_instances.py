"""Names, the download, and the generator."""

import hashlib
import http.server
import threading
from functools import partial

import pytest

import instances
from carseq import InputError
from carseq.formats.research import csplib
from instances import download

CONTENT = b"# Problem 4/72\n2 5 1\n0 2 1 0 0 1 0\n\n#Problem 6/76\n3 5 1\n0 3 1 0 0 0 0\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server in place of the pinned address, on a machine without the data."""
    (served := tmp_path / "served").mkdir()
    (served / "data.txt").write_bytes(CONTENT)
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.01]).start()
        monkeypatch.setattr(download, "BASE_URL", f"http://127.0.0.1:{httpd.server_port}/")
        monkeypatch.setattr(download, "CHECKOUT", tmp_path / "nowhere")
        monkeypatch.setitem(download.SHA256, "data.txt", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setenv("CARSEQ_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("CARSEQ_DATA", raising=False)
        yield served
        httpd.shutdown()


def test_a_name_is_downloaded_once(server):
    assert instances.load("4/72").cars == 2
    (server / "data.txt").unlink()
    assert instances.load("6-76").options[3].ratio == "2/5"


def test_a_download_with_the_wrong_hash_is_not_kept(server):
    (server / "data.txt").write_bytes(CONTENT + b" ")
    with pytest.raises(InputError, match="hash"):
        instances.load("4_72")
    assert download.local_copy("data.txt") is None


def test_a_failed_download_says_what_to_get_and_where_to_put_it(server):
    with pytest.raises(InputError, match=r"(?s)Get it from .*400\.zip.*put it in .*CARSEQ_DATA"):
        instances.load("300_05")


def test_the_named_folder_comes_first(server, tmp_path, monkeypatch):
    (folder := tmp_path / "mine" / "csplib").mkdir(parents=True)
    (folder / "data.txt").write_bytes(CONTENT.replace(b"2 5 1\n0 2", b"9 5 1\n0 9"))
    monkeypatch.setenv("CARSEQ_DATA", str(folder.parent))
    assert instances.load("4_72").cars == 9


def test_all_of_csplib_loads_under_any_spelling(public):
    assert len({instances.load(name).fingerprint for name in instances.SETS["csplib"]}) == 109
    assert instances.load("4/72") == instances.load("4-72") == instances.load("4_72")
    assert instances.load("pb_300_05") == instances.load("300_05")


def test_the_thesis_example_is_csplibs(public):
    assert instances.load("60_02") == instances.load(public / "csplib" / "data.txt", member="60-02")


def test_a_mistyped_name_gets_the_nearest():
    with pytest.raises(InputError, match=r"did you mean .*300_05"):
        instances.load("300_5")


def test_the_generator_is_seeded_and_meets_its_utilisation():
    make = partial(
        instances.generate, 400, ratios=[(1, 2), (2, 7)], options=6, utilisation=0.8, classes=15
    )
    instance = make(seed=3)
    assert csplib.write(instance) == csplib.write(make(seed=3)) != csplib.write(make(seed=4))
    assert (instance.cars, len(instance.options), len(instance.classes)) == (400, 6, 15)
    assert [instance.utilisation(j) for j in range(6)] == pytest.approx([0.8] * 6, abs=0.02)
