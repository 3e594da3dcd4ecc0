"""Tests against real peers: Trivy, an S3 server, Chromium and Schemathesis. `.ci/run` installs them."""

import os
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


class Vexary:
    """The real binary, with a folder of its own as working directory and home."""

    def __init__(self, folder):
        self.folder = folder
        self.binary = str(Path(os.environ.get("VEXARY_BIN", PROJECT / "target/release/vexary")).resolve())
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
    folder = Path(os.environ.get("VEXARY_CORPUS", PROJECT / "../shared/corpus"))
    if not folder.is_dir():
        pytest.skip("needs the corpus")
    return folder.resolve()
