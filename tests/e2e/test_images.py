"""A real registry on loopback, with what cosign, oras, crane, Syft and Trivy put there and read from it.

No transparency log is used, and no tool is left a way to a public service.
"""

import io
import json
import socket
import subprocess
import sys
import tarfile
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

import pytest
from conftest import TRIVY_DB, Vexary

TRIVY_OFFLINE = "--skip-db-update --skip-java-db-update --offline-scan --skip-version-check --disable-telemetry".split()
NO_LOG = ["--use-signing-config=false", "--tlog-upload=false", "--yes"]
BUNDLE, ENVELOPE = "--new-bundle-format=true", "--new-bundle-format=false"
KEY = ["--attestation-key", "cosign.pub"]
CVE = "CVE-2019-10906"


@pytest.fixture(scope="module")
def registry(tmp_path_factory: pytest.TempPathFactory) -> Iterator[str]:
    folder = tmp_path_factory.mktemp("registry")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{probe.getsockname()[1]}"
    config = {"version": "0.1", "storage": {"filesystem": {"rootdirectory": str(folder)}}, "http": {"addr": host}}
    (folder / "config.yml").write_text(json.dumps(config))

    with (folder / "log").open("w") as log:
        process = subprocess.Popen(["docker-registry", "serve", folder / "config.yml"], stdout=log, stderr=log)
    try:
        wait_for(f"http://{host}/v2/")
        yield host
    finally:
        process.terminate()
        process.wait()


def wait_for(url: str) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(300):
        try:
            direct.open(url).close()
            return
        except OSError:
            time.sleep(0.1)
    pytest.fail(f"{url} does not answer")


class Publisher:
    """Pushes images that hold a vulnerable Jinja2, and attaches things to them."""

    def __init__(self, vexary: Vexary, registry: str, advisories: Path) -> None:
        self.vexary, self.folder, self.advisories = vexary, vexary.folder, advisories
        self.repository = f"{registry}/{self.folder.name.lower().replace('_', '-')}/shop"
        vexary.env |= {
            "HOME": str(self.folder),
            "DOCKER_CONFIG": str(self.folder / "docker"),
            "COSIGN_PASSWORD": "",
            "TUF_MIRROR": f"http://{registry}/no-tuf",
            "SYFT_CHECK_FOR_APP_UPDATE": "false",
            "SYFT_REGISTRY_INSECURE_USE_HTTP": "true",
        }
        self.run("cosign", "generate-key-pair")
        self.write_vex("pkg:oci/shop")

    def run(self, *command: object) -> str:
        arguments = [str(argument) for argument in command]
        done = subprocess.run(
            arguments, cwd=self.folder, env=self.vexary.env, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def write_vex(self, product: str) -> None:
        statement = {
            "vulnerability": {"name": CVE},
            "products": [{"@id": product, "subcomponents": [{"@id": "pkg:pypi/jinja2"}]}],
            "status": "not_affected",
            "justification": "vulnerable_code_not_in_execute_path",
        }
        header = {"@context": "https://openvex.dev/ns/v0.2.0", "@id": "https://example.com/vex", "version": 1}
        document = {**header, "author": "Vendor", "timestamp": "2026-01-01T00:00:00Z", "statements": [statement]}
        (self.folder / "vex.json").write_text(json.dumps(document))

    def push(self, tag: str = "1", platform: str = "linux/amd64") -> str:
        """Gives the image's name, with its digest."""
        files = {
            "app/Jinja2-2.10.dist-info/METADATA": "Metadata-Version: 2.1\nName: Jinja2\nVersion: 2.10\n",
            "tag": tag,
        }
        with tarfile.open(self.folder / "layer.tar", "w") as layer:
            for name, text in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(text)
                layer.addfile(entry, io.BytesIO(text.encode()))

        image = f"{self.repository}:{tag}"
        self.run("crane", "append", "--oci-empty-base", "-f", "layer.tar", "-t", image)
        return self.run("crane", "mutate", "--set-platform", platform, image)

    def syft(self, image: str, kind: str = "cyclonedx-json") -> str:
        self.run("syft", f"registry:{image}", "-o", f"{kind}=sbom.json")
        return "sbom.json"

    def trivy(self, image: str, *options: str) -> str:
        cache = self.folder / "trivy"
        if not cache.exists():
            self.run(sys.executable, TRIVY_DB, cache, self.advisories)
        return self.run(
            "trivy", "image", "--image-src", "remote", "--cache-dir", cache, *TRIVY_OFFLINE, *options, image
        )

    def attest(self, image: str, kind: str, file: str, *options: str, key: str = "cosign.key") -> None:
        self.run("cosign", "attest", *NO_LOG, "--key", key, "--type", kind, "--predicate", file, *options, image)

    def audit(self, *arguments: str) -> dict:
        return json.loads(self.audit_as_text(*arguments, "--format", "json"))

    def audit_as_text(self, *arguments: str, status: int = 0) -> str:
        return self.vexary("audit", *arguments, "--source", self.advisories, "--fail-on", "never", status=status)


@pytest.fixture
def publisher(vexary: Vexary, registry: str, corpus: Path) -> Publisher:
    return Publisher(vexary, registry, corpus / "osv/pypi.zip")


def is_cleared(report: dict) -> bool:
    [finding] = [finding for one in report["inputs"] for finding in one["findings"] if finding["id"] == CVE]
    return finding["status"] == "not_affected"


def warnings(report: dict) -> set[str]:
    return {warning["code"] for warning in report["warnings"]}


@pytest.mark.parametrize(
    ("form", "syft_format", "kind"),
    [(BUNDLE, "cyclonedx-json", "cyclonedx"), (BUNDLE, "spdx-json", "spdxjson"), (ENVELOPE, "spdx-tag-value", "spdx")],
)
def test_an_image_that_cosign_attested_is_audited_and_verified(
    publisher: Publisher, form: str, syft_format: str, kind: str
) -> None:
    image = publisher.push()
    publisher.attest(image, kind, publisher.syft(image, syft_format), form)
    publisher.attest(image, "openvex", "vex.json", form)

    report = publisher.audit(f"oci://{publisher.repository}:1", *KEY, "--require-verified")
    assert is_cleared(report)
    assert report["sources"][0]["verified"] and report["sources"][0]["signed_by"]
    assert report["warnings"] == []
    assert is_cleared(publisher.audit(f"oci://{publisher.repository}:1", *KEY, "--offline"))


def test_an_attestation_that_is_copied_onto_another_image_clears_nothing(publisher: Publisher) -> None:
    genuine, other = publisher.push("1"), publisher.push("2")
    publisher.attest(genuine, "openvex", "vex.json", ENVELOPE)
    publisher.attest(other, "cyclonedx", publisher.syft(other))
    publisher.run("crane", "copy", *(image.replace("@sha256:", ":sha256-") + ".att" for image in (genuine, other)))

    for options in ([], KEY):
        report = publisher.audit(f"oci://{other}", *options)
        assert not is_cleared(report)
        assert "refused-attestation" in warnings(report)


def test_what_another_key_signed_clears_nothing(publisher: Publisher) -> None:
    image = publisher.push()
    publisher.run("cosign", "generate-key-pair", "--output-key-prefix", "other")
    publisher.attest(image, "cyclonedx", publisher.syft(image))
    publisher.attest(image, "openvex", "vex.json", key="other.key")

    report = publisher.audit(f"oci://{image}", *KEY)
    assert not is_cleared(report)
    assert "refused-attestation" in warnings(report)
    publisher.audit_as_text(f"oci://{image}", "--attestation-key", "other.pub", status=2)


@pytest.mark.parametrize("form", [BUNDLE, ENVELOPE])
def test_cosign_may_sign_with_ed25519(publisher: Publisher, form: str) -> None:
    image = publisher.push()
    publisher.vexary("key", "generate", "key.pem")
    publisher.run("cosign", "import-key-pair", "--key", "key.pem", "--output-key-prefix", "ed")
    publisher.attest(image, "cyclonedx", publisher.syft(image), form, key="ed.key")

    assert publisher.audit(f"oci://{image}", "--attestation-key", "ed.pub")["sources"][0]["verified"]


def test_what_oras_attached_is_found_in_the_registry_and_in_a_layout(publisher: Publisher) -> None:
    image = publisher.push()
    for kind, file in [("application/spdx+json", publisher.syft(image, "spdx-json")), ("example/vex", "vex.json")]:
        publisher.run("oras", "attach", "--plain-http", "--artifact-type", kind, image, file)
    publisher.run("oras", "cp", "--recursive", "--from-plain-http", "--to-oci-layout", image, "layout:1")

    assert is_cleared(publisher.audit(f"oci://{image}"))
    assert is_cleared(publisher.audit("oci://./layout:1"))
    publisher.audit_as_text(f"oci://{image}", *KEY, status=2)


@pytest.mark.parametrize("options", [[], [ENVELOPE]], ids=["bundles", "envelopes"])
def test_what_cosign_saved_or_downloaded_is_verified(publisher: Publisher, options: list[str]) -> None:
    image = publisher.push()
    publisher.attest(image, "cyclonedx", publisher.syft(image), *options)
    publisher.attest(image, "openvex", "vex.json", *options)
    publisher.run("cosign", "save", "--dir", "saved", image)
    (publisher.folder / "all.jsonl").write_text(publisher.run("cosign", "download", "attestation", image))

    assert is_cleared(publisher.audit("saved", *KEY))
    assert is_cleared(publisher.audit("all.jsonl", "--vex", "all.jsonl", *KEY, "--require-verified"))


def test_vex_on_an_index_is_found_from_each_scanners_output(publisher: Publisher) -> None:
    index = f"{publisher.repository}:all"
    platforms = [publisher.push("1", "linux/amd64"), publisher.push("2", "linux/arm64")]
    publisher.run("crane", "index", "append", "-t", index, "-m", platforms[0], "-m", platforms[1])
    digest = publisher.run("crane", "digest", index)
    publisher.write_vex(f"pkg:oci/shop@{digest}?repository_url={publisher.repository}")
    publisher.attest(f"{publisher.repository}@{digest}", "openvex", "vex.json")

    for kind in ["cyclonedx-json", "spdx-json", "syft-json"]:
        assert is_cleared(publisher.audit(publisher.syft(index, kind), "--vex", "oci", *KEY)), kind
    for kind in ["cyclonedx", "spdx-json", "json"]:
        publisher.trivy(index, "--format", kind, "--output", "trivy.json")
        assert is_cleared(publisher.audit("trivy.json", "--vex", "oci", *KEY)), kind
    assert not is_cleared(publisher.audit("trivy.json"))


@pytest.mark.parametrize(
    "algorithm", [["ed25519"], ["EC", "-pkeyopt", "ec_paramgen_curve:P-256"]], ids=["ed25519", "p256"]
)
def test_cosign_verifies_and_trivy_applies_what_we_attach(publisher: Publisher, algorithm: list[str]) -> None:
    image = publisher.push()
    publisher.run("openssl", "genpkey", "-out", "key.pem", "-algorithm", *algorithm)
    publisher.run("openssl", "pkey", "-pubout", "-in", "key.pem", "-out", "key.pub")
    publisher.vexary("vex", "attach", "vex.json", f"oci://{publisher.repository}:1", "--signing-key", "key.pem")

    verify = ["cosign", "verify-attestation", "--key", "key.pub", "--type", "openvex", "--insecure-ignore-tlog"]
    for form in [BUNDLE, ENVELOPE]:
        assert "payload" in publisher.run(*verify, form, image)

    assert CVE in publisher.trivy(image, "--scanners", "vuln", "--format", "json")
    [result] = json.loads(publisher.trivy(image, "--scanners", "vuln", "--format", "json", "--vex", "oci"))["Results"]
    assert CVE not in [finding["VulnerabilityID"] for finding in result["Vulnerabilities"]]
