#!/usr/bin/env python3
"""Times the path that users take, with no flags: built-in sources from a loopback mirror, and KEV and EPSS on.

It needs `trivy`, `osv-scanner` and GNU `time` on PATH. docs/performance.md has the method.
"""

import argparse
import gzip
import json
import os
import shutil
import tempfile
from itertools import cycle
from pathlib import Path

import synthetic
from compare import Bench, Findings, of_trivy, of_vexary, report, require_agreement, require_equal, version_in
from measure import Command, Job, measure, row, run
from mirror import use_as_built_ins

EPSS_ROWS = 300_000
LOCKFILES = {
    "a pnpm lockfile": "pnpm9-real-zustand/pnpm-lock.yaml",
    "a Yarn 1 lockfile": "yarn1-real-stimulus/yarn.lock",
    "a Yarn Berry lockfile": "yarnberry-real-redux/yarn.lock",
}
FEEDS = {"Go": "go", "Maven": "maven", "npm": "npm"}


def mirror_built_ins(bench: Bench) -> None:
    """Gives Vexary a new home whose built-in sources are all on loopback, and osv-scanner the same records."""
    site, scanner_cache = bench.folder / "site", bench.folder / "osv-scanner"
    for ecosystem, name in FEEDS.items():
        for folder in (site / ecosystem, scanner_cache / ecosystem):
            folder.mkdir(parents=True)
            shutil.copy(bench.corpus / f"osv/{name}.zip", folder / "all.zip")
    shutil.copy(bench.corpus / "exploitation/known_exploited_vulnerabilities.json.gz", site / "kev.json.gz")
    synthetic.epss(site / "epss.csv.gz", EPSS_ROWS, range(2019, 2027))

    use_as_built_ins(bench.url, bench.folder / "everyday")
    os.environ["OSV_SCANNER_LOCAL_DB_CACHE_DIRECTORY"] = str(bench.folder)


def of_osv_scanner(text: str) -> Findings:
    """Each record counts under its CVEs, or under its own id if it has none."""
    found: Findings = set()
    for result in json.loads(text)["results"]:
        for package in result["packages"]:
            version = version_in(f"@{package['package']['version']}")
            for record in package.get("vulnerabilities", []):
                cves = [alias for alias in record.get("aliases", []) if alias.startswith("CVE-")]
                found.update((version, name, False) for name in cves or [record["id"]])
    return found


def audit(bench: Bench, target: Path) -> Command:
    return [bench.vexary, "audit", target, "--format=json"]


def beside_trivy(bench: Bench) -> None:
    run(["trivy", "vex", "repo", "download", "--cache-dir", bench.trivy_cache, "--quiet"])
    ours = audit(bench, bench.fleet)
    theirs = bench.trivy(bench.fleet, "--vex", "repo", "--skip-vex-repo-update")

    require_agreement("fleet", of_vexary(run(ours)), of_trivy(run(theirs)))
    our_cost, their_cost = measure([Job(ours, 20), Job(theirs)], 10)
    report("fleet's SBOM with Rancher's hub", our_cost, "Trivy", their_cost)


def beside_osv_scanner(bench: Bench, work: str, target: Path, rounds: int) -> None:
    option = "--recursive" if target.is_dir() else "--lockfile"
    ours = audit(bench, target)
    theirs: Command = ["osv-scanner", "scan", "source", "--offline", "--format=json", option, target]

    # The corpus's records name no package of its pnpm lockfile, so that one has no findings.
    require_equal(work, of_vexary(run(ours)), of_osv_scanner(run(theirs)))
    our_cost, their_cost = measure([Job(ours, 5), Job(theirs)], rounds)
    report(work, our_cost, "osv-scanner", their_cost)


def cost_of_epss(bench: Bench) -> None:
    sources = ["--source=vexhub", "--source=osv-go", "--source=kev"]
    without: Command = [*audit(bench, bench.fleet), *sources]
    costs = measure([Job([*without, "--source=epss"]), Job(without)], 200)
    print(f"\nEPSS adds {(costs[0].seconds - costs[1].seconds) * 1000:.2f} ms to fleet's audit")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    corpus: Path = parser.parse_args().corpus.resolve()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bench = Bench(corpus, folder)
        mirror_built_ins(bench)

        keycloak = folder / "keycloak.cdx.json"
        keycloak.write_bytes(gzip.decompress((corpus / "packed/keycloak-10.0.2.cdx.json.gz").read_bytes()))
        lockfiles = {work: corpus / "inventories" / path for work, path in LOCKFILES.items()}
        for number, lockfile in zip(range(200), cycle(lockfiles.values())):
            shutil.copytree(lockfile.parent, folder / f"projects/{number}", copy_function=shutil.copyfile)

        row("work", "Vexary", "peer", "times faster")
        row(*["---"] * 4)
        beside_trivy(bench)
        beside_osv_scanner(bench, "Keycloak's SBOM", keycloak, 10)
        for work, lockfile in lockfiles.items():
            beside_osv_scanner(bench, work, lockfile, 20)
        beside_osv_scanner(bench, "a folder of 200 of those three", folder / "projects", 1)
        cost_of_epss(bench)


if __name__ == "__main__":
    main()
