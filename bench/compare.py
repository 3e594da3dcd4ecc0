#!/usr/bin/env python3
"""Runs Vexary beside Trivy and cargo-audit on the same data, checks that they agree, and prints what each costs.

It needs `trivy`, `cargo-audit` and GNU `time` on PATH. docs/performance.md says what the corpus holds.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import unquote

import synthetic
from measure import Command, Cost, Job, isolate, measure, megabytes_in, release_binary, row, run
from mirror import serve, write_hub_manifest

# A package's version, the vulnerability, and whether it is cleared.
Findings = set[tuple[str, str, bool]]


def version_in(purl: str) -> str:
    return unquote(purl.rpartition("@")[2].split("?")[0].split("#")[0]).removeprefix("go").removeprefix("v")


def of_vexary(report: str) -> Findings:
    findings = [one for audited in json.loads(report)["inputs"] for one in audited["findings"]]
    return {(version_in(one["purl"]), one["id"], one["status"] in ("not_affected", "fixed")) for one in findings}


def of_trivy(report: str) -> Findings:
    results = json.loads(report).get("Results", [])
    found = [(one, False) for result in results for one in result.get("Vulnerabilities", [])]
    found += [(one["Finding"], True) for result in results for one in result.get("ExperimentalModifiedFindings", [])]
    return {(version_in(one["PkgIdentifier"]["PURL"]), one["VulnerabilityID"], cleared) for one, cleared in found}


def of_cargo_audit(report: str) -> Findings:
    parsed = json.loads(report)
    found = parsed["vulnerabilities"]["list"] + [one for kind in parsed["warnings"].values() for one in kind]
    return {
        (one["package"]["version"], name, False)
        for one in found
        for name in [alias for alias in one["advisory"]["aliases"] if alias.startswith("CVE-")]
        or [one["advisory"]["id"]]
    }


def require_agreement(work: str, ours: Findings, theirs: Findings) -> None:
    if not ours:
        raise SystemExit(f"{work}: nothing was found, so agreement shows nothing")
    require_equal(work, ours, theirs)


def require_equal(work: str, ours: Findings, theirs: Findings) -> None:
    if ours != theirs:
        raise SystemExit(f"{work}: only Vexary has {sorted(ours - theirs)}; only the peer has {sorted(theirs - ours)}")


def report(work: str, ours: Cost, peer: str, theirs: Cost) -> None:
    row(work, ours, f"{peer} {theirs}", f"{theirs.seconds / ours.seconds:.1f}")


def in_cyclonedx_1_6(sbom: Path, folder: Path) -> Path:
    """Trivy 0.70 refuses CycloneDX 1.7, so both tools get a copy that says 1.6."""
    copy = folder / sbom.name
    copy.write_text(sbom.read_text().replace('"specVersion": "1.7"', '"specVersion": "1.6"'))
    return copy


class Bench:
    def __init__(self, corpus: Path, folder: Path) -> None:
        self.vexary, self.corpus, self.folder = release_binary(), corpus, folder
        self.fleet = in_cyclonedx_1_6(corpus / "sboms/fleet-v0.14.3.cdx.json", folder)
        self.trivy_cache = folder / "trivy"
        isolate(folder)
        self.url = self.host_hub()
        self.give_trivy(corpus / "osv/go.zip", self.trivy_cache)
        for name in ("go", "crates"):
            run([self.vexary, "source", "add", name, corpus / f"osv/{name}.zip"])

    def host_hub(self) -> str:
        """Both tools fetch Rancher's hub from loopback."""
        site = self.folder / "site"
        url = serve(site)
        write_hub_manifest(site, f"{url}/hub.tar.gz//vexhub-main")
        shutil.copy(self.corpus / "hubs/rancher-vexhub.tar.gz", site / "hub.tar.gz")
        repositories = [{"name": "hub", "url": url, "enabled": True}]
        synthetic.write_json(self.folder / "xdg/.trivy/vex/repository.yaml", {"repositories": repositories})
        run([self.vexary, "source", "add", "hub", url])
        return url

    def give_trivy(self, records: Path, cache: Path) -> None:
        subprocess.run([sys.executable, Path(__file__).with_name("trivy_db.py"), cache, records], check=True)

    def trivy(self, sbom: Path, *options: str | Path, cache: Path | None = None) -> Command:
        offline = [
            "--skip-db-update",
            "--skip-java-db-update",
            "--offline-scan",
            "--skip-version-check",
            "--disable-telemetry",
        ]
        output = ["--format", "json", "--show-suppressed", "--quiet"]
        return ["trivy", "sbom", sbom, "--cache-dir", cache or self.trivy_cache, *offline, *output, *options]

    def audit(self, inputs: list[Path], *sources: str) -> Command:
        return [
            self.vexary,
            "audit",
            *inputs,
            *(f"--source={source}" for source in sources),
            "--offline",
            "--format=json",
        ]

    def side_by_side(self, work: str, ours: Command, theirs: Command, rounds: int) -> list[Cost]:
        require_agreement(work, of_vexary(run(ours)), of_trivy(run(theirs)))
        costs = measure([Job(ours, 200 // rounds), Job(theirs)], rounds)
        report(work, costs[0], "Trivy", costs[1])
        return costs

    def first_sync(self) -> None:
        ours, theirs = self.folder / "home/cache", self.trivy_cache / "vex"
        download: Command = ["trivy", "vex", "repo", "download", "--cache-dir", self.trivy_cache, "--quiet"]
        our_job = Job([self.vexary, "sync", "hub"], prepare=lambda: shutil.rmtree(ours, ignore_errors=True))
        their_job = Job(download, prepare=lambda: shutil.rmtree(theirs, ignore_errors=True))
        our_cost, their_cost = measure([our_job, their_job], 7)
        sizes = f"{megabytes_in(ours):.1f} MB on disk; Trivy {megabytes_in(theirs):.0f} MB"
        report(f"first sync of Rancher's hub ({sizes})", our_cost, "Trivy", their_cost)

    def many(self, one_by_trivy: Cost) -> None:
        """Each copy of fleet's SBOM has its own root version and lacks another component, so no two are the same."""
        files = []
        for number in range(1000):
            sbom = json.loads(self.fleet.read_text().replace("fleet@v0.14.3", f"fleet@v0.14.{number}"))
            libraries = [one for one in sbom["components"] if "purl" in one and "rancher/fleet@" not in one["purl"]]
            gone = libraries[number % len(libraries)]
            sbom["components"].remove(gone)
            for entry in sbom["dependencies"]:
                entry["dependsOn"] = [name for name in entry["dependsOn"] if name != gone["bom-ref"]]
            files.append(self.folder / f"many/{number}.json")
            files[-1].parent.mkdir(exist_ok=True)
            files[-1].write_text(json.dumps(sbom, indent=2))
        for sample in files[:3]:
            theirs = of_trivy(run(self.trivy(sample, "--vex", "repo", "--skip-vex-repo-update")))
            require_agreement(sample.name, of_vexary(run(self.audit([sample], "hub", "go"))), theirs)
        three = Cost(3 * one_by_trivy.seconds, one_by_trivy.mebibytes)
        [ours] = measure([Job(self.audit(files, "hub", "go"))], 3)
        report("1,000 SBOMs of fleet's size in one run", ours, "Trivy, for 3:", three)

    def layers(self) -> None:
        layers = [["app"], ["mid"], *([f"left{number}", f"right{number}"] for number in range(22)), ["lib0"]]
        deep = {name: below for above, below in zip(layers, layers[1:], strict=False) for name in above}
        flat = {"app": ["mid"], "mid": [name for layer in layers[2:] for name in layer]}
        records, cache = synthetic.osv(self.folder / "one.zip", 1), self.folder / "trivy-one"
        self.give_trivy(records, cache)
        vex = synthetic.write_json(self.folder / "vex.json", synthetic.openvex("mid", [0]))
        for work, graph in (("a flat graph of 46 components", flat), ("the same in 22 two-way layers", deep)):
            sbom = synthetic.sbom(self.folder / "graph.json", graph)
            ours = [*self.audit([sbom], str(records)), "--vex", vex]
            self.side_by_side(work, ours, self.trivy(sbom, "--vex", vex, "--timeout", "20m", cache=cache), 1)

    def cargo_lock(self, advisory_db: Path) -> None:
        # This keeps cargo-audit from asking the registry which crates are yanked.
        (self.folder / "audit.toml").write_text("[yanked]\nenabled = false\n")
        os.environ["CARGO_HOME"] = str(self.folder)

        lockfile = self.corpus / "lockfiles/rustsec/Cargo.lock"
        ours = self.audit([lockfile], "crates")
        theirs: Command = [
            "cargo-audit",
            "audit",
            "--no-fetch",
            "--json",
            "--db",
            advisory_db,
            "--file",
            lockfile,
        ]
        require_agreement("Cargo.lock", of_vexary(run(ours)), of_cargo_audit(run(theirs)))
        our_cost, their_cost = measure([Job(ours, 5), Job(theirs)], 40)
        report("audit the corpus's Cargo.lock", our_cost, "cargo-audit", their_cost)

    def server(self) -> None:
        connections, each, body = 64, 60, self.fleet.read_bytes()
        log = self.folder / "serve.log"
        command: Command = [self.vexary, "serve", "--listen=127.0.0.1:0", "--source=hub", "--source=go", "--offline"]
        with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as server:
            try:
                while not (lines := [line for line in log.read_text().splitlines() if '"listening"' in line]):
                    if server.poll() is not None:
                        raise SystemExit(log.read_text())
                    time.sleep(0.05)
                address = json.loads(lines[0])["url"].removeprefix("http://")

                def post(_: int) -> Counter[tuple[int, int]]:
                    connection, answers = HTTPConnection(address, timeout=60), Counter[tuple[int, int]]()
                    for _request in range(each):
                        connection.request("POST", "/v1/audit", body)
                        response = connection.getresponse()
                        answers[response.status, response.read().count(b'"decisive": true')] += 1
                    return answers

                start = time.perf_counter()
                with ThreadPoolExecutor(connections) as clients:
                    answers = sum(clients.map(post, range(connections)), Counter[tuple[int, int]]())
                seconds = time.perf_counter() - start
                peak = Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0]
            finally:
                server.terminate()
        if list(answers) != [(200, 29)]:
            raise SystemExit(f"the server answered {answers}")
        rate = answers.total() / seconds
        print(f"\nserve: {rate:.0f} audits a second over {connections} connections, {int(peak) // 1024} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("advisory_db", type=Path, nargs="?", help="a checkout of rustsec/advisory-db, for cargo-audit")
    parser.add_argument("--skip-layers", action="store_true", help="leave out the graph that takes Trivy minutes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.corpus.resolve(), Path(folder))
        row("work", "Vexary", "peer", "times faster")
        row(*["---"] * 4)
        bench.first_sync()
        with_hub = bench.trivy(bench.fleet, "--vex", "repo", "--skip-vex-repo-update")
        _, trivy = bench.side_by_side(
            "audit fleet's SBOM with the hub", bench.audit([bench.fleet], "hub", "go"), with_hub, 20
        )
        syft = bench.corpus / "sboms/syft-1.18.1.cdx.json"
        bench.side_by_side("audit syft's SBOM", bench.audit([syft], "go"), bench.trivy(syft), 20)
        if arguments.advisory_db:
            bench.cargo_lock(arguments.advisory_db)
        bench.many(trivy)
        if not arguments.skip_layers:
            bench.layers()
        bench.server()


if __name__ == "__main__":
    main()
