"""The CSAF that Vexary writes, against the standard's mandatory tests in an outside validator.

CSAF_VALIDATOR_LIB names the folder of the npm package @secvisogram/csaf-validator-lib.
"""

import json
import os
import subprocess
from pathlib import Path

import pytest
from conftest import PROJECT

REGISTRY = PROJECT / "examples/registry"
SBOM = PROJECT / "examples/sbom.cdx.json"

PRODUCTS = [
    {"@id": "pkg:npm/%40scope/app@1.0.0", "subcomponents": [{"@id": "pkg:npm/left@1.0.0"}, {"@id": "a ref"}]},
    {"@id": "pkg:npm/range?vers=vers:npm/%3E%3D1.0.0%7C%3C2.0.0"},
    {"@id": "pkg:deb/debian/bash@1:5.2+b1?distro=debian-12"},
    {"@id": "pkg:maven/no-group@1.0"},
    {"@id": "pkg:golang/stdlib@v1.21"},
    {"@id": "pkg:swift/github.com/example/kit"},
    {"@id": "pkg:oci/team/shop?tag=1"},
    {"@id": "cpe:2.3:a:example:router:1.0:*:*:*:*:*:*:*"},
    {"@id": "cpe:/a:example:two words"},
    {"@id": "urn:cdx:3e671687-395b-41f5-a30f-a58921a69b79/1#lib"},
    {"hashes": {"sha-256": "ab" * 32}},
]
NAMES = [["CVE-2099-0001"], ["GHSA-2222-3333-4444", "CVE-2099-0001"], ["CVE-99-1"], ["-odd"]]
NAMES += [["ALSA-2099:1", "CVE-2099-0002", "CVE-2099-0003"]]


@pytest.fixture
def failures():
    """Gives what the validator finds wrong with some files."""
    library = os.environ.get("CSAF_VALIDATOR_LIB")
    if not library:
        pytest.skip("needs CSAF_VALIDATOR_LIB")

    def validate(*files):
        assert files
        command = ["node", Path(__file__).with_name("validate_csaf.mjs"), library, *files]
        result = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
        assert bool(result.stdout) == bool(result.returncode), result.stderr
        return result.stdout.splitlines()

    return validate


def cleared(report):
    findings = json.loads(report)["inputs"][0]["findings"]
    return {(one["purl"], one["id"]): one["status"] in ("fixed", "not_affected") for one in findings}


def test_audits_are_valid_and_the_validator_can_fail(vexary, failures, tmp_path):
    vexary("audit", SBOM, "--source", REGISTRY, "-f", "csaf", "-o", "open.json", status=1)
    vexary("audit", "pkg:golang/example.com/router@v9.0.0", "--source", REGISTRY, "-f", "csaf", "-o", "clean.json")
    assert failures(tmp_path / "open.json", tmp_path / "clean.json") == []

    broken = json.loads((tmp_path / "open.json").read_text())
    del broken["product_tree"]["relationships"]
    (tmp_path / "broken.json").write_text(json.dumps(broken))
    assert "6_1_1" in failures(tmp_path / "broken.json")[0]


def test_every_kind_of_product_id_and_status_is_valid(vexary, failures, tmp_path):
    statements = []
    for day, status in enumerate(["affected", "not_affected", "under_investigation", "fixed"], start=1):
        for name, *aliases in NAMES:
            statement = {"vulnerability": {"name": name, "aliases": aliases}, "status": status}
            statements.append({**statement, "products": PRODUCTS[: 14 - 3 * day], "timestamp": f"2024-03-0{day}"})
    document = {"@context": "https://openvex.dev/ns/v0.2.0", "author": "", "statements": statements}
    (tmp_path / "in.json").write_text(json.dumps(document))

    vexary("vex", "merge", "in.json", "-f", "csaf", "-o", "out.json")
    assert failures(tmp_path / "out.json") == []


def test_a_provider_is_valid_after_a_revision(vexary, failures, tmp_path):
    vexary("init", "registry")
    vexary("key", "generate", "key.pem")
    for status in ["under_investigation", "fixed"]:
        add = ["--product", "pkg:npm/app@1.0.0", "--vuln", "RHSA-2099:1", "--status", status]
        vexary("vex", "add", "registry/vex/app.openvex.json", *add)
        place = ["--to", "out", "--base-url", "https://vex.example.com"]
        vexary("publish", "registry", *place, "--signing-key", "key.pem", "--csaf")

    documents = sorted((tmp_path / "out/.well-known/csaf/vexary").glob("*/*.json"))
    assert [json.loads(one.read_text())["document"]["tracking"]["version"] for one in documents] == ["2"]
    assert failures(*documents) == []


def test_a_real_audit_is_valid_and_gives_the_same_verdicts(vexary, failures, corpus, tmp_path):
    audit = ["audit", next(corpus.glob("sboms/fleet-*.cdx.json")), "--source", corpus / "osv/go.zip"]
    hub = ["--source", corpus / "hubs/rancher-vexhub.tar.gz"]
    expected = cleared(vexary(*audit, *hub, "-f", "json", status=1))
    vexary(*audit, *hub, "-f", "csaf", "-o", "out.json", status=1)

    assert failures(tmp_path / "out.json") == []
    assert set(expected.values()) == {True, False}
    assert cleared(vexary(*audit, "--vex", "out.json", "-f", "json", status=1)) == expected


def test_the_formats_own_examples_convert_to_valid_documents(vexary, failures, corpus, tmp_path):
    for number, example in enumerate(sorted(corpus.glob("vex/**/*.json"))):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        merge = vexary.start("vex", "merge", example, "-f", "csaf", "-o", f"{number}.json", **quiet)
        # Some examples name no product that can be matched.
        assert merge.wait(timeout=60) in (0, 2)

    assert failures(*tmp_path.glob("*.json")) == []
