import hashlib
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from pitcontrol import InputError
from pitcontrol.formats import datasets

CONTENT = b"0 0 0 0 1\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder served on loopback as the only source of `toy.blocks`."""
    site = tmp_path / "site"
    site.mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    addresses = [f"http://127.0.0.1:{server.server_port}/toy.blocks{ending}" for ending in ("", ".zip")]
    monkeypatch.setattr(datasets, "PUBLIC", {"toy.blocks": (hashlib.sha256(CONTENT).hexdigest(), addresses)})
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    monkeypatch.delenv("PITCONTROL_OFFLINE")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    yield site
    server.shutdown()
    server.server_close()


def test_a_public_file_is_downloaded_once(served, tmp_path):
    with zipfile.ZipFile(served / "toy.blocks.zip", "w") as archive:
        archive.writestr("toy.blocks", CONTENT)
    assert datasets.locate("toy.blocks", tmp_path).read_bytes() == CONTENT
    (served / "toy.blocks.zip").unlink()
    assert datasets.locate("toy.blocks", tmp_path).read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(served, tmp_path):
    (served / "toy.blocks").write_bytes(b"something else")
    with pytest.raises(InputError, match=r"checksum.*PITCONTROL_DATA"):
        datasets.locate("toy.blocks", tmp_path)
    assert not list((tmp_path / "cache").iterdir())


def test_the_file_beside_the_case_wins_over_the_data_folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.setenv("PITCONTROL_DATA", str(tmp_path / "data"))
    for folder in (tmp_path / "data", tmp_path):
        (folder / "own.csv").touch()
        assert datasets.locate("own.csv", tmp_path) == folder / "own.csv"
