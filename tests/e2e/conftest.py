"""Tests against real peers, such as Trivy, an S3 server and Chromium. `.ci/install` installs them."""

import contextlib
import hashlib
import os
import subprocess
import tarfile
import threading
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
TRIVY_DB = PROJECT / "bench/trivy_db.py"
BINARY = Path(os.environ.get("VEXARY_BIN", PROJECT / "target/release/vexary")).resolve()


class Vexary:
    """The real binary, with a folder of its own as working directory and home."""

    def __init__(self, folder):
        self.folder = folder
        self.binary = str(BINARY)
        inherited = {name: value for name, value in os.environ.items() if not name.upper().endswith("_PROXY")}
        self.env = {**inherited, "VEXARY_HOME": str(folder / ".home"), "VEXARY_NO_DEFAULT_SOURCES": "1"}

    def start(self, *arguments, env=None, **options):
        command = [self.binary, *map(str, arguments)]
        return subprocess.Popen(command, cwd=self.folder, env={**self.env, **(env or {})}, text=True, **options)

    def __call__(self, *arguments, status=0, env=None):
        process = self.start(*arguments, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        stdout, stderr = process.communicate(timeout=300)
        assert process.returncode == status, stdout + stderr
        return stdout


@pytest.fixture
def vexary(tmp_path):
    return Vexary(tmp_path)


@pytest.fixture(scope="session")
def corpus():
    folder = Path(os.environ.get("VEXARY_CORPUS", ""))
    if not (folder / "osv").is_dir():
        pytest.skip("needs the corpus")
    return folder.resolve()


@contextlib.contextmanager
def served(folder):
    """Yields the URL at which the folder's files are, on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@dataclass
class Download:
    url: str
    sha256: str


@pytest.fixture(scope="session")
def download(tmp_path_factory):
    """A stand-in for a release's page. With no release at hand, its archive holds only the binary under test."""
    if folder := os.environ.get("VEXARY_RELEASE"):
        [archive] = Path(folder).glob("*.tar.gz")
    else:
        archive = tmp_path_factory.mktemp("download") / "vexary.tar.gz"
        with tarfile.open(archive, "w:gz", compresslevel=0) as files:
            files.add(BINARY, "vexary/vexary")

    with served(archive.parent) as url:
        yield Download(f"{url}/{archive.name}", hashlib.sha256(archive.read_bytes()).hexdigest())
