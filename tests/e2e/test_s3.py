"""`vexary publish` to a real S3 server, moto, on loopback."""

import http.client
import http.server
import json
import shutil
import socket
import subprocess
import threading
import time
import urllib.request
import uuid

import pytest
from conftest import PROJECT

ROUTER = "pkg:golang/example.com/router@v0.9.1"
PATIENCE = 120


@pytest.fixture(scope="module")
def moto():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = subprocess.Popen(["moto_server", "-H", "127.0.0.1", "-p", str(port)], stderr=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + PATIENCE
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert server.poll() is None and time.monotonic() < deadline, "moto did not start"
            time.sleep(0.1)
        yield port
    finally:
        server.kill()
        server.wait()


class Pause:
    def __init__(self):
        self.reached, self.released, self.is_dropped = threading.Event(), threading.Event(), False


class Relay(http.server.BaseHTTPRequestHandler):
    """Passes requests to moto, and can hold one publisher's PUT so that a race goes the same way each time."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        for (publisher, path), pause in list(self.server.pauses.items()):
            if self.command == "PUT" and path in self.path and f"={publisher}/" in self.headers["Authorization"]:
                pause.reached.set()
                pause.released.wait(PATIENCE)
                if pause.is_dropped:
                    return
        # Our client reads as the public does, and moto serves only callers who name themselves.
        headers = {"Authorization": "AWS4-HMAC-SHA256 Credential=reader/20260101/us-east-1/s3/aws4_request"}
        headers |= {name.title(): value for name, value in self.headers.items()}
        # S3 checks a condition and writes in one step; moto does not.
        with self.server.one_at_a_time:
            upstream = http.client.HTTPConnection("127.0.0.1", self.server.moto)
            upstream.request(self.command, self.path, body, headers)
            response = upstream.getresponse()
            content = response.read()
        if self.command == "PUT" and self.path in self.server.answers_to_lose:
            self.server.answers_to_lose.remove(self.path)
            return self.send_error(500)
        self.send_response_only(response.status)
        for name, value in response.getheaders():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay


class Bucket:
    def __init__(self, vexary, relay):
        self.vexary, self.relay, self.name, self.started = vexary, relay, uuid.uuid4().hex, []
        endpoint = f"http://127.0.0.1:{relay.server_port}"
        self.url = f"{endpoint}/{self.name}/vex"
        vexary.env = {name: value for name, value in vexary.env.items() if not name.startswith("AWS_")}
        vexary.env |= {"AWS_ENDPOINT_URL": endpoint, "AWS_REGION": "us-east-1"}
        vexary.env |= {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
        self.open = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
        self.open(urllib.request.Request(f"{endpoint}/{self.name}", method="PUT"))
        self.key = vexary("key", "generate", "key.pem").strip()
        vexary("source", "add", "ours", self.url, "--key", self.key)

    def arguments(self, status, key="key.pem"):
        """Publishes the example registry with a statement of this status about the router."""
        registry = self.vexary.folder / status
        shutil.copytree(PROJECT / "examples/registry", registry, dirs_exist_ok=True)
        document = json.loads((registry / "vex/backup.openvex.json").read_text())
        statement = {"vulnerability": {"name": "CVE-2099-1002"}, "products": [{"@id": ROUTER}], "status": status}
        document["statements"] = [statement | ({"action_statement": "Upgrade."} if status == "affected" else {})]
        (registry / "vex/backup.openvex.json").write_text(json.dumps(document))
        return ["publish", status, "--to", f"s3://{self.name}/vex", "--base-url", self.url, "--signing-key", key]

    def publish(self, status, *options):
        return self.vexary(*self.arguments(status), *options)

    def publish_until(self, status, path):
        """Starts a publisher, and holds it where it is about to write this path."""
        pause = self.relay.pauses[status, path] = Pause()
        options = {"env": {"AWS_ACCESS_KEY_ID": status}, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        process = self.vexary.start(*self.arguments(status), **options)
        self.started.append(process)
        assert pause.reached.wait(PATIENCE)
        return process, pause

    def status(self):
        self.vexary("sync", "--force")
        report = json.loads(self.vexary("audit", ROUTER, "-f", "json", "--fail-on", "never"))
        return report["inputs"][0]["findings"][0]["status"]

    def verify(self):
        return self.vexary("verify", self.url, "--key", self.key)


@pytest.fixture
def bucket(vexary, moto):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        relay.moto, relay.pauses, relay.one_at_a_time = moto, {}, threading.Lock()
        relay.answers_to_lose = set()
        relay.socket.listen(64)
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        bucket = Bucket(vexary, relay)
        yield bucket
        for process in bucket.started:
            process.kill()
        relay.shutdown()


def finish(process, pause):
    pause.released.set()
    output = process.communicate(timeout=PATIENCE)[0]
    if process.returncode != 0:
        assert process.returncode == 2 and "another publisher" in output, output
    return "won" if process.returncode == 0 else "lost"


def test_publish_renew_rotate_and_prune(bucket, vexary):
    bucket.publish("affected")
    assert bucket.status() == "affected"
    assert "\n0 of " in bucket.publish("affected")
    for _ in range(3):
        bucket.publish("fixed")
    # The first statement's shard, and two descriptors with their signatures.
    assert "5 files pruned" in bucket.publish("fixed", "--prune")
    vexary("key", "generate", "new.pem")
    vexary("key", "rotate", "--to", f"s3://{bucket.name}/vex", "--signing-key", "key.pem", "--new-key", "new.pem")
    vexary(*bucket.arguments("under_investigation", key="new.pem"))
    assert bucket.status() == "under_investigation"
    assert "version 8" in bucket.verify()


def test_a_commit_whose_answer_is_lost_counts_as_made(bucket):
    bucket.publish("affected")
    bucket.relay.answers_to_lose.add(f"/{bucket.name}/vex/vexary.json")
    assert "Published version 2" in bucket.publish("fixed")
    assert not bucket.relay.answers_to_lose
    assert bucket.status() == "fixed"


def test_objects_have_their_type_and_cache_time(bucket):
    bucket.publish("fixed")
    descriptor = bucket.open(f"{bucket.url}/vexary.json")
    assert descriptor.headers["Cache-Control"] == "no-cache"
    shard = json.load(descriptor)["shards"][0]["url"]
    assert "immutable" in bucket.open(f"{bucket.url}/{shard}").headers["Cache-Control"]
    assert bucket.open(f"{bucket.url}/index.html").headers["Content-Type"].startswith("text/html")


def test_a_missing_bucket_is_named(bucket, vexary):
    bucket.name = "absent"
    process = vexary.start(*bucket.arguments("fixed"), stderr=subprocess.PIPE)
    assert "no such bucket" in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 2


@pytest.mark.parametrize("is_first_publication", [True, False])
@pytest.mark.parametrize("path", ["/.publisher", "/shards/", "/vex-data.tar.gz", "/vexary.json"])
def test_a_publisher_that_is_overtaken_loses_and_is_told(bucket, path, is_first_publication):
    if not is_first_publication:
        bucket.publish("under_investigation")
    slow = bucket.publish_until("fixed", path)
    bucket.publish("affected")
    assert finish(*slow) == "lost"
    assert bucket.status() == "affected"
    bucket.verify()


def test_a_publisher_that_starts_just_before_another_commits_leaves_the_winners_files(bucket):
    bucket.publish("under_investigation")
    first = bucket.publish_until("affected", "/vexary.json")
    second = bucket.publish_until("fixed", "/shards/")
    assert (finish(*first), finish(*second)) == ("won", "lost")
    assert bucket.status() == "affected"
    bucket.verify()


@pytest.mark.parametrize("path", ["/shards/", "/signatures/", "/vexary.json"])
def test_clients_see_the_old_repository_during_a_publish_and_after_it_is_killed(bucket, path):
    bucket.publish("affected")
    process, pause = bucket.publish_until("fixed", path)
    assert bucket.status() == "affected"
    process.kill()
    process.wait()
    pause.is_dropped = True
    pause.released.set()
    assert bucket.status() == "affected"
    bucket.publish("fixed")
    assert bucket.status() == "fixed"
    bucket.verify()
