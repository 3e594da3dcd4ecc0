"""`vexary serve` against Schemathesis, Trivy and a load."""

import collections
import http.client
import json
import re
import statistics
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import pytest
from conftest import TRIVY_DB
from serving import REGISTRY, eventually, publish, serve

CLEARED = ("not_affected", "fixed")
TRIVY_OFFLINE = "--skip-db-update --skip-java-db-update --offline-scan --skip-version-check --disable-telemetry"


def run(vexary, *command, env=None):
    options = {"cwd": vexary.folder, "env": {**vexary.env, **(env or {})}, "timeout": 600}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def row(purl, vulnerability, is_cleared):
    """A finding as a line of the corpus's expected lists."""
    package = unquote(purl.removeprefix("pkg:")).lower().replace("@v", "@")
    return f"{package}\t{vulnerability}\t{'cleared' if is_cleared else 'open'}"


def rows(report):
    findings = json.loads(report)["inputs"][0]["findings"]
    return {row(finding["purl"], finding["id"], finding["status"] in CLEARED) for finding in findings}


def test_schemathesis_finds_no_fault(vexary):
    # No schema can say which bodies are SBOMs, so 422 is a right answer to one that fits the schema.
    statuses = '["2xx", "401", "404", "422"]'
    (vexary.folder / "schemathesis.toml").write_text(f"checks.positive_data_acceptance.expected-statuses = {statuses}")
    with serve(vexary, "--source", REGISTRY, token="s3cret") as server:
        options = ["--checks", "all", "--max-examples", 40, "--seed", 1, "--header", "Authorization: Bearer s3cret"]
        run(vexary, "schemathesis", "run", f"{server.url}/openapi.json", *options)


def test_trivy_and_vexary_sync_from_it_and_agree(vexary, corpus):
    sbom, advisories = vexary.folder / "fleet.json", corpus / "osv/go.zip"
    # Trivy 0.70 refuses CycloneDX 1.7.
    fleet = json.loads((corpus / "sboms/fleet-v0.14.3.cdx.json").read_text())
    sbom.write_text(json.dumps(fleet | {"specVersion": "1.6"}))
    expected = set((corpus / "expected/fleet-v0.14.3.tsv").read_text().splitlines())
    run(vexary, "python3", TRIVY_DB, "cache", advisories)
    (vexary.folder / "site").mkdir()
    with serve(vexary, "site", "--no-api") as server:
        key = publish(vexary, server.url, "--include", corpus / "hubs/rancher-vexhub.tar.gz", "--name", "Mirror")
        # Without this file Trivy would reach for its default hub.
        config = vexary.folder / "data/.trivy/vex/repository.yaml"
        config.parent.mkdir(parents=True)
        config.write_text(f"repositories:\n  - name: mirror\n    url: {server.url}\n    enabled: true\n")
        options = ["--cache-dir", "cache", *TRIVY_OFFLINE.split(), "--vex", "repo", "--show-suppressed", "-f", "json"]
        report = run(vexary, "trivy", "sbom", sbom, *options, env={"XDG_DATA_HOME": str(vexary.folder / "data")})
        found = set()
        for result in json.loads(report)["Results"]:
            findings = [(finding, False) for finding in result.get("Vulnerabilities", [])]
            findings += [(entry["Finding"], True) for entry in result.get("ExperimentalModifiedFindings", [])]
            found |= {row(one["PkgIdentifier"]["PURL"], one["VulnerabilityID"], state) for one, state in findings}
        assert found == expected

        vexary("source", "add", "mirror", server.url, "--key", key)
        sources = ["--source", "mirror", "--source", advisories, "--require-verified"]
        assert rows(vexary("audit", sbom, *sources, "--format", "json", status=1)) == expected


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="reads memory use from /proc")
def test_64_connections_get_right_answers_in_flat_memory_while_a_source_is_swapped(vexary, corpus):
    sbom = (corpus / "sboms/fleet-v0.14.3.cdx.json").read_bytes()
    before = set((corpus / "expected/fleet-v0.14.3.tsv").read_text().splitlines())
    triaged = sorted(line for line in before if line.endswith("open"))[:2]
    answers = [before - {line} | {line.replace("\topen", "\tcleared")} for line in triaged]
    (vexary.folder / "triage").mkdir()

    def swap(generation):
        """Each generation clears one of two findings, so a mix of two would clear both or neither."""
        package, vulnerability, _ = triaged[generation % 2].split("\t")
        statement = ["--product", f"pkg:{package.replace('@', '@v')}", "--vuln", vulnerability, "--status", "fixed"]
        vexary("vex", "add", "next.json", *statement, "--author", "Test")
        (vexary.folder / "next.json").replace(vexary.folder / "triage/own.openvex.json")

    swap(0)
    sources = ["./triage", corpus / "osv/go.zip", corpus / "hubs/rancher-vexhub.tar.gz"]
    seen, lock, stop = collections.Counter(), threading.Lock(), threading.Event()
    with serve(vexary, *(f"--source={source}" for source in sources), "--refresh", "1s") as server:

        def post():
            connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=180)
            while not stop.is_set():
                connection.request("POST", "/v1/audit", sbom)
                response = connection.getresponse()
                body = response.read()
                assert response.status in (200, 503), body
                if response.status == 200:
                    with lock:
                        seen[answers.index(rows(body))] += 1

        def kilobytes_after(answer, count):
            goal = seen[answer] + count
            eventually(lambda: seen[answer] >= goal or any(client.done() for client in clients))
            return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1])

        with ThreadPoolExecutor(64) as pool:
            clients, memory = [pool.submit(post) for _ in range(64)], []
            try:
                for generation in range(9):
                    memory.append(kilobytes_after(generation % 2, 250))
                    swap(generation + 1)
            finally:
                stop.set()
        for client in clients:
            client.result()
    print(f"answers: {dict(seen)}; resident kB: {memory}")
    # The first third is warm-up. Keeping each upload or each report would add far more than this.
    assert statistics.median(memory[6:]) < statistics.median(memory[3:6]) + 24_000, memory
