import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

FILES = {"100.hea": b"header", "sub/100.dat": bytes(range(256)) * 2000, "mitdbdir/notes.htm": b"skipped"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/mitdb/1.0.0/")
        if name not in self.server.files:
            self.send_error(404)
            return
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if self.server.ranges else 0
        self.server.requests.append((name, start))
        body = self.server.files[name][start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: self.server.cut_after])

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in FILES.items())
        server.files = {**FILES, "SHA256SUMS.txt": sums.encode()}
        server.requests, server.cut_after, server.ranges = [], None, True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fetch(cli, server, tmp_path):
    url = f"http://127.0.0.1:{server.server_port}"
    return lambda name="mitdb": cli("fetch", name, "--to", tmp_path / "db", "--server", url)


def test_it_downloads_once_and_gives_credit(fetch, server, tmp_path):
    status, out, _ = fetch()
    assert status == 0
    assert "Moody" in out
    assert (tmp_path / "db/sub/100.dat").read_bytes() == FILES["sub/100.dat"]
    assert not (tmp_path / "db/mitdbdir").exists()
    server.requests.clear()
    assert fetch()[0] == 0
    assert server.requests == [("SHA256SUMS.txt", 0)]


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_resumes(fetch, server, tmp_path, ranges):
    server.cut_after = 70_000
    status, _, err = fetch()
    assert status == 2
    assert "resume" in err
    assert not (tmp_path / "db/sub/100.dat").exists()
    have = (tmp_path / "db/sub/100.dat.part").stat().st_size
    assert have > 70_000
    server.cut_after, server.ranges = None, ranges
    assert fetch()[0] == 0
    assert server.requests[-1] == ("sub/100.dat", have if ranges else 0)
    assert (tmp_path / "db/sub/100.dat").read_bytes() == FILES["sub/100.dat"]


def test_a_wrong_checksum_keeps_the_file_out(fetch, server, tmp_path):
    server.files["100.hea"] = b"damaged"
    status, _, err = fetch()
    assert status == 2
    assert "100.hea: its checksum is wrong" in err
    assert not list((tmp_path / "db").iterdir())


def test_a_listed_name_cannot_leave_the_folder(fetch, server):
    server.files["SHA256SUMS.txt"] = b"0" * 64 + b" ../outside\n"
    assert "outside the database" in fetch()[2]


def test_unknown_databases(fetch):
    assert "svdb" in fetch("nothing")[2]
    assert "404" in fetch("nothing/1.0.0")[2]
