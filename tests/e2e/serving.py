"""What the tests of `vexary serve` and of the pages share."""

import contextlib
import json
import time
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
REGISTRY = EXAMPLES / "registry"
SBOM = EXAMPLES / "sbom.cdx.json"


def eventually(attempt):
    """Return the first true value. The limit is only waited out when a test fails."""
    deadline = time.monotonic() + 180
    while not (value := attempt()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


class Server:
    def __init__(self, process, log):
        self.process, self.log = process, log
        self.url = eventually(lambda: self.events("listening"))[0]["url"]

    def events(self, name):
        text = self.log.read_text()
        assert self.process.poll() is None, text
        return [line for line in map(json.loads, text.split("\n")[:-1]) if line["event"] == name]


@contextlib.contextmanager
def serve(vexary, *arguments, token=""):
    log = vexary.folder / "serve.log"
    with log.open("w") as file:
        command = ["serve", "--listen", "127.0.0.1:0", *arguments]
        process = vexary.start(*command, stderr=file, env={"VEXARY_API_TOKEN": token})
    try:
        server = Server(process, log)
        if "--no-api" not in arguments:
            eventually(lambda: server.events("ready"))
        yield server
    finally:
        process.kill()
        process.wait()


def publish(vexary, base_url, *arguments, to="site"):
    """Return the key's fingerprint."""
    if not (vexary.folder / "key.pem").exists():
        vexary("key", "generate", "key.pem")
    vexary("publish", *arguments, "--to", to, "--base-url", base_url, "--signing-key", "key.pem")
    return vexary("key", "fingerprint", "key.pem").strip()
