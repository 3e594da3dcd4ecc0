#!/usr/bin/env python3
"""Runs each job at the usual size and at ten times that, on made-up data, and prints how its cost grows."""

import json
import shutil
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import synthetic
from measure import Command, Cost, isolate, measure, release_binary, row, run


def costs(vexary: Path, folder: Path, scale: int) -> dict[str, Cost]:
    isolate(folder)
    components = 10_000 * scale
    hub = synthetic.hub(folder / "hub.tar.gz", 1_000 * scale, 300)
    osv = synthetic.osv(folder / "osv.zip", 50_000 * scale)
    registry = synthetic.registry(folder / "registry", 2_000 * scale)
    libraries = [f"lib{number}" for number in range(components)]
    small = synthetic.sbom(folder / "small.json", {"app": libraries[:200]})
    flat = synthetic.sbom(folder / "flat.json", {"app": libraries})
    chain = synthetic.sbom(folder / "chain.json", {above: [below] for above, below in pairwise(["app", *libraries])})
    vex = synthetic.write_json(folder / "vex.json", synthetic.openvex("app", range(0, components, 2)))
    run([vexary, "key", "generate", folder / "key.pem"])

    def from_nothing(command: Command, output: str) -> Cost:
        return measure(command, 1, lambda: shutil.rmtree(folder / output, ignore_errors=True))

    def audit(sbom: Path, options: Command, expected: dict[str, int], runs: int) -> Cost:
        command = [vexary, "audit", sbom, "--source", osv, *options, "--offline", "--format", "json"]
        statuses = Counter(finding["status"] for finding in json.loads(run(command))["inputs"][0]["findings"])
        if statuses != expected:
            raise SystemExit(f"{sbom.name}: found {statuses}, expected {expected}")
        return measure(command, runs)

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
        "sync 300,000 statements": from_nothing([vexary, "sync", hub], "home"),
        "sync 50,000 OSV records": from_nothing([vexary, "sync", osv], "home"),
        "audit 200 components against both (the input does not grow)": audit(
            small, ["--source", hub], {"not_affected": 200}, 50
        ),
        "audit 10,000 vulnerable components, half cleared": audit(flat, ["--vex", vex], halves, 1),
        "the same as one chain": audit(chain, ["--vex", vex], halves, 1),
        "index 2,000 packages": measure([vexary, "index", registry], 1),
        "publish 2,000 packages": from_nothing([vexary, "publish", registry, *destination], "site"),
        "publish 300,000 statements": from_nothing([vexary, "publish", "--include", hub, *destination], "site"),
    }


def main() -> None:
    vexary = release_binary()
    results = []
    for scale in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            results.append(costs(vexary, Path(folder), scale))
    row("work, at the usual size", "usual", "ten times", "time", "memory")
    row(*["---"] * 5)
    for work, usual in results[0].items():
        large = results[1][work]
        row(work, usual, large, f"×{large.seconds / usual.seconds:.1f}", f"×{large.mebibytes / usual.mebibytes:.1f}")


if __name__ == "__main__":
    main()
