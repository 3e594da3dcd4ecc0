"""Real Trivy reads what `vexary publish` writes."""

import functools
import hashlib
import http.server
import io
import json
import re
import subprocess
import sys
import tarfile
import threading
from collections import Counter
from pathlib import Path

import pytest
from conftest import TRIVY_DB

OFFLINE = "--skip-db-update --skip-java-db-update --offline-scan --skip-version-check --disable-telemetry".split()
FLEET = "sboms/fleet-v0.14.3.cdx.json"
# The corpus has advisories for this module, so any product that holds it has findings to clear.
MODULE = "pkg:golang/github.com/cloudflare/circl@v1.6.1"
CVE = "CVE-2026-1229"
OCI = "application/vnd.oci.image"


@pytest.fixture(scope="session")
def database(corpus, tmp_path_factory):
    cache = tmp_path_factory.mktemp("trivy")
    archives = [corpus / "osv/go.zip", corpus / "osv/pypi.zip"]
    subprocess.run([sys.executable, TRIVY_DB, cache, *archives], check=True)
    return cache / "db"


class Site:
    """The folder `out`, served on loopback, and a Trivy whose only VEX repository it is."""

    def __init__(self, vexary, url, database):
        self.vexary, self.url, self.cache = vexary, url, vexary.folder / "trivy-cache"
        self.key = vexary("key", "generate", "key.pem").strip()
        self.requested = set()
        self.cache.mkdir()
        (self.cache / "db").symlink_to(database)
        # Without this file Trivy would go to its default hub.
        config = vexary.folder / "data/.trivy/vex/repository.yaml"
        config.parent.mkdir(parents=True)
        config.write_text(f"repositories:\n  - name: ours\n    url: {url}\n    enabled: true\n")

    def publish(self, *options, key="key.pem"):
        common = ["--to", "out", "--base-url", self.url, "--signing-key", key, "--no-site"]
        self.vexary("publish", *common, "--update-interval", "0m", *options)

    def scan(self, target, kind=("sbom",)):
        """Each finding as (purl, id), with whether Trivy cleared it."""
        command = ["trivy", *kind, target, "--cache-dir", self.cache, *OFFLINE]
        command += ["--vex", "repo", "--show-suppressed", "--format", "json"]
        env = {**self.vexary.env, "XDG_DATA_HOME": str(self.vexary.folder / "data")}
        env["DOCKER_CONFIG"] = str(self.vexary.folder / "docker")
        run = subprocess.run(command, cwd=self.vexary.folder, env=env, capture_output=True, text=True, timeout=300)
        assert run.returncode == 0, run.stderr
        findings = {}
        for result in json.loads(run.stdout)["Results"]:
            listed = [(finding, False) for finding in result.get("Vulnerabilities", [])]
            listed += [(entry["Finding"], True) for entry in result.get("ExperimentalModifiedFindings", [])]
            findings |= {(one["PkgIdentifier"]["PURL"], one["VulnerabilityID"]): cleared for one, cleared in listed}
        return findings

    def write(self, name, value):
        path = self.vexary.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(value))
        return path

    def state(self, source, product, status, vulnerability=CVE, part=MODULE, day="2026-01-01"):
        statement = {
            "vulnerability": {"name": vulnerability},
            "products": [{"@id": product, "subcomponents": [{"@id": part}]}],
            "status": status,
            **({"action_statement": "Upgrade."} if status == "affected" else {"impact_statement": "Never called."}),
        }
        header = {"@context": "https://openvex.dev/ns/v0.2.0", "@id": f"https://example.com/{source}", "version": 1}
        document = {**header, "author": source, "timestamp": f"{day}T00:00:00Z", "statements": [statement]}
        self.write(f"{source}/vex.json", document)

    def sbom(self, product):
        """A product that depends on the module. Trivy follows dependencies only within one application."""
        name, _, version = product.split("/", 1)[1].rpartition("@")
        kind = {"name": "aquasecurity:trivy:Type", "value": "gobinary"}
        module = {"name": "github.com/cloudflare/circl", "version": "v1.6.1", "purl": MODULE}
        edges = [("root", "binary"), ("binary", "product"), ("product", "module")]
        bom = {
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "version": 1,
            "metadata": {"component": {"bom-ref": "root", "type": "application", "name": "root"}},
            "components": [
                {"bom-ref": "binary", "type": "application", "name": "binary", "properties": [kind]},
                {"bom-ref": "product", "type": "library", "name": name, "version": version, "purl": product},
                {"bom-ref": "module", "type": "library", **module},
            ],
            "dependencies": [{"ref": parent, "dependsOn": [child]} for parent, child in edges],
        }
        return self.write("sbom.json", bom)

    def push_image(self):
        """Makes the site an OCI registry too, since Trivy gives an image a purl only if it came from one."""
        folder = self.vexary.folder / "out/v2/team/app"
        (folder / "blobs").mkdir(parents=True)

        def blob(kind, content):
            digest = f"sha256:{hashlib.sha256(content).hexdigest()}"
            (folder / "blobs" / digest).write_bytes(content)
            return {"mediaType": f"{OCI}.{kind}", "digest": digest, "size": len(content)}

        metadata, packed = b"Metadata-Version: 2.1\nName: requests\nVersion: 2.19.0\n\n", io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w") as archive:
            entry = tarfile.TarInfo("app/requests-2.19.0.dist-info/METADATA")
            entry.size = len(metadata)
            archive.addfile(entry, io.BytesIO(metadata))
        layer = blob("layer.v1.tar", packed.getvalue())
        config = {"architecture": "amd64", "os": "linux", "rootfs": {"type": "layers", "diff_ids": [layer["digest"]]}}
        config = blob("config.v1+json", json.dumps(config).encode())
        manifest = {"schemaVersion": 2, "mediaType": f"{OCI}.manifest.v1+json", "config": config, "layers": [layer]}
        written = self.write("out/v2/team/app/manifests/1.oci", manifest)
        return f"sha256:{hashlib.sha256(written.read_bytes()).hexdigest()}"


@functools.cache
def trivy_survives_not_modified():
    """Trivy 0.70 loses its copy of any repository at an answer of 304; 0.76 only after a failed location."""
    version = json.loads(subprocess.check_output(["trivy", "version", "--format", "json"]))["Version"]
    # conda-forge's build calls itself "dev", and counts as old.
    return [int(number) for number in re.findall(r"\d+", version)] >= [0, 76]


class Files(http.server.SimpleHTTPRequestHandler):
    """Like real hosts, this gives ETags, if the Trivy at hand can bear them."""

    def etag(self):
        path = Path(self.translate_path(self.path))
        if not path.is_file() or not trivy_survives_not_modified():
            return None
        return f'"{hashlib.sha256(path.read_bytes()).hexdigest()}"'

    def send_head(self):
        self.server.requested.add(self.path)
        if self.etag() and self.headers["If-None-Match"] == self.etag():
            self.send_response(304)
            return self.end_headers()
        return super().send_head()

    def end_headers(self):
        if etag := self.etag():
            self.send_header("ETag", etag)
        super().end_headers()

    def guess_type(self, path):
        return f"{OCI}.manifest.v1+json" if path.endswith(".oci") else "application/octet-stream"


@pytest.fixture
def site(vexary, database):
    handler = functools.partial(Files, directory=vexary.folder / "out")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        site = Site(vexary, f"http://127.0.0.1:{server.server_port}", database)
        server.requested = site.requested
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield site
        server.shutdown()


def test_trivy_and_vexary_clear_the_same_fleet_findings_and_see_a_later_publish(site, vexary, corpus):
    def audit():
        vexary("sync", "--force")
        report = json.loads(vexary("audit", corpus / FLEET, "--require-verified", "-f", "json", status=1))
        findings = report["inputs"][0]["findings"]
        return {(one["purl"], one["id"]): one["status"] in ("not_affected", "fixed") for one in findings}

    sources = ["--include", corpus / "hubs/rancher-vexhub.tar.gz", "--include", corpus / "osv/go.zip"]
    site.publish(*sources)
    vexary("source", "add", "ours", site.url, "--key", site.key)
    # Trivy 0.70 refuses CycloneDX 1.7.
    fleet = site.write("fleet.json", json.loads((corpus / FLEET).read_text()) | {"specVersion": "1.6"})
    first = site.scan(fleet)
    expected = [line.split("\t") for line in (corpus / "expected/fleet-v0.14.3.tsv").read_text().splitlines()]
    assert Counter((name, cleared) for (_, name), cleared in first.items()) == Counter(
        (name, state == "cleared") for _, name, state in expected
    )
    assert (len(first), sum(first.values())) == (68, 29)
    assert audit() == first

    # The newcomer is older than the hub, so only its priority can reopen the finding.
    part, name = min(finding for finding, cleared in first.items() if cleared)
    site.state("own", "pkg:golang/github.com/rancher/fleet", "affected", name, part, day="2020-01-01")
    site.publish("--include", "./own", *sources)
    assert site.scan(fleet) == audit() == {**first, (part, name): False}


@pytest.mark.parametrize(
    ("written", "is_cleared"),
    [
        ("pkg:oci/app?repository_url={host}/team/app", True),
        ("pkg:oci/app@{digest}?arch=amd64&repository_url={host}%2Fteam%2Fapp", True),
        ("pkg:oci/app?repository_url={host}/other/app", False),
    ],
)
def test_trivy_finds_the_image_ids_that_we_write(site, written, is_cleared):
    host, part, name = site.url.removeprefix("http://"), "pkg:pypi/requests@2.19.0", "CVE-2018-18074"
    site.state("own", written.format(host=host, digest=site.push_image()), "not_affected", name, part)
    site.publish("--include", "./own")
    findings = site.scan(f"{host}/team/app:1.oci", kind=("image", "--image-src", "remote", "--scanners", "vuln"))
    assert findings[part, name] is is_cleared


@pytest.mark.parametrize(
    ("written", "scanned", "is_cleared"),
    [
        ("pkg:npm/app@1.0.0", "pkg:npm/app@1.0.0", True),
        ("pkg:npm/%40team/app", "pkg:npm/%40team/app@1.0.0", True),
        ("pkg:npm/@team/app@1.0.0", "pkg:npm/%40team/app@1.0.0", True),
        ("pkg:npm/%40team/app@2.0.0", "pkg:npm/%40team/app@1.0.0", False),
        ("pkg:golang/example.com/Team/app@v1.0.0", "pkg:golang/example.com/team/app@v1.0.0", True),
    ],
)
def test_trivy_finds_the_package_ids_that_we_write(site, written, scanned, is_cleared):
    site.state("own", written, "not_affected")
    site.publish("--include", "./own")
    assert site.scan(site.sbom(scanned))[MODULE, CVE] is is_cleared


@pytest.mark.parametrize("archive", "tar.gz tgz tar.bz2 tbz2 tar.xz txz zip gz bz2 xz".split())
def test_trivy_reads_the_repository_whatever_the_archive_format(site, archive):
    sbom = site.sbom("pkg:npm/app@1.0.0")
    site.state("own", "pkg:npm/app", "not_affected")
    site.publish("--include", "./own", "--archive", archive)
    assert site.scan(sbom)[MODULE, CVE]
    assert site.scan(sbom)[MODULE, CVE]

    # Trivy keeps the manifest that names this format, though the publisher stops writing it.
    site.publish("--include", "./own")
    assert site.scan(sbom)[MODULE, CVE]
    assert site.requested == {"/.well-known/vex-repository.json", "/vex-data.tar.gz"}


def test_trivy_does_not_mind_a_later_base_url_that_is_down(site):
    site.state("own", "pkg:npm/app", "not_affected")
    site.publish("--include", "./own", "--base-url", f"{site.url}/absent", "--archive", "xz")
    assert site.scan(site.sbom("pkg:npm/app@1.0.0"))[MODULE, CVE]


def test_trivy_loses_the_clearances_of_a_revoked_key(site, vexary):
    sbom = site.sbom("pkg:npm/app@1.0.0")
    site.state("own", "pkg:npm/app", "not_affected")
    site.publish("--include", "./own")
    assert site.scan(sbom)[MODULE, CVE]

    vexary("key", "generate", "new.pem")
    vexary("key", "revoke", site.key, "--to", "out", "--signing-key", "key.pem", "--new-key", "new.pem")
    assert not site.scan(sbom)[MODULE, CVE]

    site.publish("--include", "./own", key="new.pem")
    assert site.scan(sbom)[MODULE, CVE]
