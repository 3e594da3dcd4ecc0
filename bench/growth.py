#!/usr/bin/env python3
"""Runs each job at the usual size and at ten times that, on made-up data, and prints how its cost grows."""

import json
import shutil
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import synthetic
from lifelike import Project, write_osv
from measure import Command, Job, isolate, measure, release_binary, row, run


def jobs(vexary: Path, folder: Path, scale: int) -> dict[str, Job]:
    """Each size has sources of its own, and so its own indexes in the one cache."""
    folder.mkdir()
    components = 10_000 * scale
    hub = synthetic.hub(folder / "hub.tar.gz", 1_000 * scale, 300)
    osv = synthetic.osv(folder / "osv.zip", 50_000 * scale)
    registry = synthetic.registry(folder / "registry", 2_000 * scale)
    libraries = [f"lib{number}" for number in range(components)]
    small = synthetic.sbom(folder / "small.json", {"app": libraries[:200]})
    flat = synthetic.sbom(folder / "flat.json", {"app": libraries})
    chain = synthetic.sbom(folder / "chain.json", {above: [below] for above, below in pairwise(["app", *libraries])})
    vex = synthetic.write_json(folder / "vex.json", synthetic.openvex("app", range(0, components, 2)))
    copies, products_vex = synthetic.products_with_copies(folder, components // 2)
    project = Project.of("npm", 1_000 * scale)
    npm_records = folder / "npm/all.zip"
    write_osv(npm_records, "npm", 1_000 * scale)
    run([vexary, "key", "generate", folder / "key.pem"])

    def from_nothing(command: Command, output: str) -> Job:
        return Job(command, prepare=lambda: shutil.rmtree(folder / output, ignore_errors=True))

    def first_sync(source: Path) -> Job:
        return from_nothing(["env", f"VEXARY_HOME={folder / 'empty'}", vexary, "sync", source], "empty")

    def audit(sbom: Path, options: Command, expected: dict[str, int], runs: int) -> Job:
        command = [vexary, "audit", sbom, "--source", osv, *options, "--offline", "--format", "json"]
        statuses = Counter(finding["status"] for finding in json.loads(run(command))["inputs"][0]["findings"])
        if statuses != expected:
            raise SystemExit(f"{sbom.name}: found {statuses}, expected {expected}")
        return Job(command, runs)

    def audit_lockfile(name: str, text: str) -> Job:
        lockfile = project.write(folder / name, text)
        return Job([vexary, "audit", lockfile, "--source", npm_records, "--offline", "--format", "json"], 10)

    halves = {"not_affected": components // 2, "untriaged": components // 2}
    destination: Command = [
        "--to",
        folder / "site",
        "--base-url",
        "https://example.com",
        "--signing-key",
        folder / "key.pem",
    ]
    return {
        "sync 300,000 statements": first_sync(hub),
        "sync 50,000 OSV records": first_sync(osv),
        "audit 200 components against both (the input does not grow)": audit(
            small, ["--source", hub], {"not_affected": 200}, 50
        ),
        "audit 10,000 vulnerable components, half cleared": audit(flat, ["--vex", vex], halves, 1),
        "the same as one chain": audit(chain, ["--vex", vex], halves, 1),
        "5,000 products, each clearing its own copy of one library": audit(
            copies, ["--vex", products_vex], {"not_affected": components // 2}, 1
        ),
        "a pnpm lockfile of 1,000 packages": audit_lockfile("pnpm/pnpm-lock.yaml", project.pnpm()),
        "a Yarn lockfile of 1,000 packages": audit_lockfile("yarn/yarn.lock", project.yarn_berry()),
        "index 2,000 packages": Job([vexary, "index", registry]),
        "publish 2,000 packages": from_nothing([vexary, "publish", registry, *destination], "site"),
        "publish 300,000 statements": from_nothing([vexary, "publish", "--include", hub, *destination], "site"),
    }


def main() -> None:
    vexary = release_binary()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        isolate(folder)
        usual_jobs, large_jobs = (jobs(vexary, folder / str(scale), scale) for scale in (1, 10))
        row("work, at the usual size", "usual", "ten times", "time", "memory")
        row(*["---"] * 5)
        for work, job in usual_jobs.items():
            usual, large = measure([job, large_jobs[work]], 3)
            growth = large.seconds / usual.seconds, large.mebibytes / usual.mebibytes
            row(work, usual, large, *(f"×{factor:.1f}" for factor in growth))


if __name__ == "__main__":
    main()
