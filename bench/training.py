#!/usr/bin/env python3
"""Gives the `vexary` on the path the everyday work that a profile-guided build is tuned for.

Code that never runs here is compiled to be small and not fast. All data is made up, so that a release needs no corpus
and is not tuned to the benchmark's files.
"""

import gzip
import json
import os
import subprocess
import tempfile
import zipfile
from pathlib import Path

import lifelike
import synthetic
from lifelike import Project
from measure import PROJECT, isolate, run
from mirror import serve, use_as_built_ins, write_hub_manifest

RECORDS = {"Go": 2_000, "Maven": 2_000, "npm": 10_000}
CSAF_DOCUMENTS = 300
AUDITS_OF_EACH_PROJECT = 40


def mirror_built_ins(folder: Path) -> None:
    site = folder / "site"
    for ecosystem, records in RECORDS.items():
        lifelike.write_osv(site / ecosystem / "all.zip", ecosystem, records)
    synthetic.hub(site / "hub.tar.gz", 100, 300)
    synthetic.epss(site / "epss.csv.gz", 20_000, range(2096, 2100))
    (site / "kev.json.gz").write_bytes(gzip.compress((PROJECT / "examples/portal/feeds/kev.json").read_bytes()))

    url = serve(site)
    write_hub_manifest(site, f"{url}/hub.tar.gz")
    use_as_built_ins(url, folder / "mirrored")


def write_projects(folder: Path) -> list[Path]:
    go, maven, npm = Project.of("Go", 200), Project.of("Maven", 600), Project.of("npm", 800)
    return [
        go.write(folder / "go/sbom.cdx.json", go.cyclonedx()),
        maven.write(folder / "maven/sbom.cdx.json", maven.cyclonedx()),
        npm.write(folder / "npm/package-lock.json", npm.package_lock()),
        npm.write(folder / "pnpm/pnpm-lock.yaml", npm.pnpm()),
        npm.write(folder / "classic/yarn.lock", npm.yarn_classic()),
        npm.write(folder / "berry/yarn.lock", npm.yarn_berry()),
    ]


def audit_and_require_findings(*arguments: str | Path) -> None:
    report = json.loads(run(["vexary", "audit", *arguments, "--format=json"]))
    if not all(audited["findings"] for audited in report["inputs"]):
        raise SystemExit(f"{arguments[0]}: nothing was found, so the matching code was not run")


def audit_projects(folder: Path) -> None:
    for file in write_projects(folder):
        for _ in range(AUDITS_OF_EACH_PROJECT):
            audit_and_require_findings(file)
        for report_format in ("table", "table", "sarif", "markdown", "html"):
            run(["vexary", "audit", file, "--format", report_format])
    audit_and_require_findings(folder)


def audit_rpms(folder: Path) -> None:
    feed = folder / "csaf.zip"
    with zipfile.ZipFile(feed, "w") as archive:
        for number in range(CSAF_DOCUMENTS):
            archive.writestr(f"{number}.json", json.dumps(lifelike.csaf_document(number), indent=2))

    purls = folder / "purls.txt"
    names = [f"rpm{number % 50}-part{number // 50}" for number in range(300)]
    purls.write_text("".join(f"pkg:rpm/redhat/{name}@2.280-1.el9?arch=x86_64&distro=rhel-9.4\n" for name in names))
    for _ in range(10):
        audit_and_require_findings(purls, "--source", feed)


def publish(folder: Path) -> None:
    key, site = folder / "key.pem", folder / "published"
    registry = synthetic.registry(folder / "registry", 100)
    run(["vexary", "key", "generate", key])
    run(["vexary", "index", registry])

    destination: list[str | Path] = ["--to", site, "--base-url", "https://example.com", "--signing-key", key]
    run(["vexary", "publish", registry, "--include", folder / "site/hub.tar.gz", *destination])
    run(["vexary", "sync", site])


def read_every_format() -> None:
    """Some of these files are bad input on purpose, so any exit status will do."""
    commands = {file.parent: json.loads(file.read_text())["args"] for file in PROJECT.glob("tests/cases/*/case.json")}
    for folder, arguments in commands.items():
        subprocess.run(["vexary", *arguments], cwd=folder, capture_output=True, check=False)

    for file in PROJECT.glob("src/input/*/*/testdata/*"):
        for _ in range(3):
            subprocess.run(["vexary", "packages", file], capture_output=True, check=False)


def keep_one_profile() -> None:
    """Maturin asks for a file from each process, which would come to gigabytes. With `%m` alone they share one."""
    if pattern := os.environ.get("LLVM_PROFILE_FILE"):
        os.environ["LLVM_PROFILE_FILE"] = str(Path(pattern).with_name("%m.profraw"))


def main() -> None:
    keep_one_profile()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        isolate(folder)
        mirror_built_ins(folder)
        audit_projects(folder / "projects")

        os.environ["VEXARY_NO_DEFAULT_SOURCES"] = "1"
        audit_rpms(folder)
        publish(folder)
        read_every_format()


if __name__ == "__main__":
    main()
