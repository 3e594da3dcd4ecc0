"""`vexary publish` to two S3 servers on loopback: the mock, moto, and a real one, SeaweedFS."""

import contextlib
import http.client
import http.server
import json
import os
import shutil
import socket
import subprocess
import threading
import time
import urllib.error
import urllib.request
import uuid

import pytest
from conftest import PROJECT
from serving import eventually

ROUTER = "pkg:golang/example.com/router@v0.9.1"
ADVISORY = "advisories/EX-2026-0003.sec.yaml"
PATIENCE = 120


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [one.getsockname()[1] for one in sockets]


def seaweedfs_command(folder, port):
    command = ["weed", "server", f"-dir={folder}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"]
    command += ["-s3", "-s3.ip.bind=127.0.0.1", "-s3.port.iceberg=0", "-s3.iam=false", f"-s3.port={port}"]
    command += [f"-s3.localSocket={folder}/s3.sock", f"-filer.localSocket={folder}/filer.sock"]
    # Each bucket takes volumes of its own.
    command += ["-volume.max=1000", "-master.volumeSizeLimitMB=8", "-volume.minFreeSpace=0"]

    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")]
    names.append("s3.port.grpc")
    others = [other for other in free_ports(len(names) + 1) if other != port]
    return command + [f"-{name}={other}" for name, other in zip(names, others, strict=False)]


def takes_objects(port):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as connection:
        try:
            for path, body in [("/ready", None), ("/ready/object", b"ready")]:
                connection.request("PUT", path, body)
                response = connection.getresponse()
                response.read()
        except OSError:
            return False
    return response.status == 200


class Store:
    def __init__(self, name, port):
        self.name, self.port = name, port


@pytest.fixture(scope="module", params=["moto", "seaweedfs"])
def store(request, tmp_path_factory):
    [port] = free_ports(1)
    folder = tmp_path_factory.mktemp("s3")
    commands = {
        "moto": ["moto_server", "-H", "127.0.0.1", "-p", str(port)],
        "seaweedfs": seaweedfs_command(folder, port),
    }
    env = {"PATH": os.environ["PATH"], "HOME": str(folder)}
    server = subprocess.Popen(commands[request.param], cwd=folder, env=env, stderr=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + PATIENCE
        while not takes_objects(port):
            assert server.poll() is None and time.monotonic() < deadline, f"{request.param} did not start"
            time.sleep(0.1)
        yield Store(request.param, port)
    finally:
        server.kill()
        server.wait()


class Pause:
    def __init__(self):
        self.reached, self.released, self.is_dropped = threading.Event(), threading.Event(), False


class Relay(http.server.BaseHTTPRequestHandler):
    """Passes requests to the store. It can hold one publisher's PUT so that a race goes the same way each time."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        for (publisher, path), pause in list(self.server.pauses.items()):
            if self.command == "PUT" and path in self.path and f"={publisher}/" in self.headers["Authorization"]:
                pause.reached.set()
                pause.released.wait(PATIENCE)
                if pause.is_dropped:
                    return
        if self.command in self.server.refused_methods:
            return self.send_error(403)

        response, content = self.forward(body)
        if self.command == "PUT" and self.path in self.server.answers_to_lose:
            self.server.answers_to_lose.remove(self.path)
            return self.send_error(500)
        self.send_response_only(response.status)
        for name, value in response.getheaders():
            if name.lower() != "transfer-encoding":
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def forward(self, body):
        headers = {name.title(): value for name, value in self.headers.items()}
        headers.pop(self.server.ignored_header, None)
        headers.pop("Authorization", None)

        # SeaweedFS has no accounts here. Moto serves only callers who name themselves, and unlike S3 it does not
        # check a condition and write in one step.
        turn = contextlib.nullcontext()
        if self.server.store.name == "moto":
            headers["Authorization"] = "AWS4-HMAC-SHA256 Credential=reader/20260101/us-east-1/s3/aws4_request"
            turn = self.server.one_at_a_time

        with turn, contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.server.store.port)) as upstream:
            upstream.request(self.command, self.path, body, headers)
            response = upstream.getresponse()
            return response, response.read()

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay


class Bucket:
    def __init__(self, vexary, relay):
        self.vexary, self.relay, self.name, self.started = vexary, relay, uuid.uuid4().hex, []
        self.is_advisory_withdrawn = False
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
        if self.is_advisory_withdrawn:
            (registry / ADVISORY).unlink()
            self.vexary("index", registry)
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

    def has(self, path):
        try:
            return self.open(f"{self.url}/{path}").status == 200
        except urllib.error.HTTPError as error:
            assert error.code == 404
            return False

    def uploads_of_publishing(self, status):
        self.relay.requests.clear()
        self.publish(status)
        return [path.split("/vex/")[1] for method, path in self.relay.requests if method == "PUT"]

    def verify(self):
        return self.vexary("verify", self.url, "--key", self.key)


@pytest.fixture
def bucket(vexary, store):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        relay.store, relay.pauses, relay.one_at_a_time = store, {}, threading.Lock()
        relay.requests = []
        relay.refused_methods = set()
        relay.ignored_header = None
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


@pytest.mark.parametrize("path", [".publisher", "vex-data.tar.gz", "vexary.json"])
def test_a_write_whose_answer_is_lost_counts_as_made(bucket, path):
    bucket.publish("affected")
    bucket.relay.answers_to_lose.add(f"/{bucket.name}/vex/{path}")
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


def test_a_missing_bucket_is_named(bucket, vexary, store):
    if store.name == "seaweedfs":
        pytest.skip("SeaweedFS makes a bucket at its first upload")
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


def test_a_claim_that_lands_after_its_publisher_was_killed_stops_no_one(bucket):
    bucket.publish("under_investigation")
    killed, late_claim = bucket.publish_until("affected", "/.publisher")
    killed.kill()
    killed.wait()
    living = bucket.publish_until("fixed", "/.publisher")

    before = bucket.open(f"{bucket.url}/.publisher").read()
    late_claim.released.set()
    eventually(lambda: bucket.open(f"{bucket.url}/.publisher").read() != before)

    assert finish(*living) == "won"
    assert bucket.status() == "fixed"


def failure_of(vexary, arguments, env=None):
    process = vexary.start(*arguments, env=env, stderr=subprocess.PIPE)
    message = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 2, message
    return message


def test_publishing_again_mends_a_failed_delete(bucket, vexary):
    bucket.publish("fixed", "--archive", "zip")
    outdated = [ADVISORY, "vex-data.zip"]
    bucket.is_advisory_withdrawn = True

    bucket.relay.refused_methods = {"DELETE", "POST"}
    message = failure_of(vexary, bucket.arguments("fixed"))
    assert all(map(bucket.has, outdated))

    bucket.relay.refused_methods = set()
    bucket.publish("fixed")
    assert not any(map(bucket.has, outdated))
    assert "version 2 is published" in message and "publish again" in message


def test_a_publisher_that_is_overtaken_at_its_commit_removes_nothing(bucket):
    bucket.publish("under_investigation")
    bucket.is_advisory_withdrawn = True
    first, commit = bucket.publish_until("affected", "/vexary.json")
    second = bucket.publish_until("fixed", "/shards/")

    commit.released.set()
    output = first.communicate(timeout=PATIENCE)[0]
    assert bucket.has(ADVISORY)
    assert first.returncode == 0 and "outdated files were left" in output

    assert finish(*second) == "lost"
    bucket.publish("affected")
    assert not bucket.has(ADVISORY)


@pytest.mark.parametrize("header", ["If-Match", "If-None-Match"])
def test_a_store_that_ignores_a_condition_is_refused(bucket, vexary, header):
    bucket.relay.ignored_header = header
    assert f"ignores {header}" in failure_of(vexary, bucket.arguments("fixed"))
    assert not bucket.has("vexary.json") and not bucket.has("index.html")


def test_unchanged_content_is_not_uploaded_again(bucket):
    bucket.publish("fixed")
    uploads = bucket.uploads_of_publishing("fixed")
    assert len(uploads) == 6, uploads

    # Only the front page is read, to see that it is not someone else's.
    pages = [path for method, path in bucket.relay.requests if method == "GET" and path.endswith(".html")]
    assert len(pages) == 1 and pages[0].endswith("/vex/index.html"), pages

    # A bucket that an earlier release wrote has no record of its uploads.
    bucket.open(urllib.request.Request(f"{bucket.url}/.uploads.json", method="DELETE"))
    assert len(bucket.uploads_of_publishing("fixed")) == 7
    bucket.verify()


def test_an_object_that_was_replaced_or_removed_is_uploaded_again(bucket):
    bucket.publish("fixed")
    shard = json.load(bucket.open(f"{bucket.url}/vexary.json"))["shards"][0]["url"]
    originals = {path: bucket.open(f"{bucket.url}/{path}").read() for path in [shard, ADVISORY, "vex-data.tar.gz"]}
    for path, content in originals.items():
        headers = {"Content-Type": "application/octet-stream"}
        bucket.open(urllib.request.Request(f"{bucket.url}/{path}", content[::-1], headers, method="PUT"))
    bucket.open(urllib.request.Request(f"{bucket.url}/index.html", method="DELETE"))

    bucket.publish("fixed")
    assert {path: bucket.open(f"{bucket.url}/{path}").read() for path in originals} == originals
    assert bucket.has("index.html")


def test_a_revocation_withdraws_clearances_from_a_bucket(bucket, vexary):
    bucket.publish("fixed")
    vexary("key", "generate", "new.pem")
    keys = ["--signing-key", "key.pem", "--new-key", "new.pem"]
    vexary("key", "revoke", bucket.key, "--to", f"s3://{bucket.name}/vex", *keys)
    assert bucket.status() == "untriaged"
    bucket.verify()


@pytest.mark.parametrize("name", ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN", "AWS_CONTAINER_CREDENTIALS_FULL_URI"])
def test_half_of_a_role_is_refused_with_no_request(bucket, vexary, name):
    del vexary.env["AWS_ACCESS_KEY_ID"], vexary.env["AWS_SECRET_ACCESS_KEY"]
    # The relay is named as the metadata service, so that even a build with this fault stays on loopback.
    relay = vexary.env["AWS_ENDPOINT_URL"]
    bucket.relay.requests.clear()
    bucket.relay.refused_methods = {"GET", "PUT"}

    message = failure_of(vexary, bucket.arguments("fixed"), env={name: relay, "AWS_METADATA_ENDPOINT": relay})
    assert bucket.relay.requests == []
    assert f"{name} is set, but" in message
