"""Made-up inputs of any size."""

import gzip
import io
import json
import tarfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def purl(name: str) -> str:
    return f"pkg:golang/example.com/{name}@v1.0.0"


def write_json(path: Path, value: object) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(value))
    return path


def sbom(path: Path, dependencies: dict[str, list[str]]) -> Path:
    """The root is `app`."""
    names = sorted({name for below in dependencies.values() for name in below})
    return write_json(
        path,
        {
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "version": 1,
            "metadata": {"component": {"bom-ref": "app", "type": "application", "name": "app", "purl": purl("app")}},
            "components": [
                {
                    "bom-ref": name,
                    "type": "library",
                    "name": f"example.com/{name}",
                    "version": "v1.0.0",
                    "purl": purl(name),
                }
                for name in names
            ],
            "dependencies": [{"ref": name, "dependsOn": below} for name, below in dependencies.items()],
        },
    )


def osv(path: Path, count: int) -> Path:
    """Record n gives `lib<n>` the vulnerability CVE-2099-n."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(count):
            events = [{"introduced": "0"}, {"fixed": "1.2.0"}]
            package = {"ecosystem": "Go", "name": f"example.com/lib{number}"}
            record = {
                "id": f"GO-2099-{number}",
                "modified": "2026-01-01T00:00:00Z",
                "aliases": [f"CVE-2099-{number}"],
                "summary": f"Unbounded read in parser {number}",
                "affected": [{"package": package, "ranges": [{"type": "SEMVER", "events": events}]}],
            }
            archive.writestr(f"GO-2099-{number}.json", json.dumps(record))
    return path


def epss(path: Path, count: int, years: range) -> None:
    lines = ["#model_version:v2025.03.14,score_date:2026-12-01T00:00:00Z", "cve,epss,percentile"]
    for number in range(count):
        cve = f"CVE-{years[number % len(years)]}-{1000 + number // len(years)}"
        lines.append(f"{cve},{number * 7919 % 10_000 / 100_000:.5f},{number / count:.5f}")
    path.write_bytes(gzip.compress("\n".join(lines).encode()))


def openvex(product: str, libraries: Iterable[int]) -> Json:
    statements = [
        {
            "vulnerability": {"name": f"CVE-2099-{number}"},
            "products": [{"@id": purl(product), "subcomponents": [{"@id": purl(f"lib{number}")}]}],
            "status": "not_affected",
            "justification": "vulnerable_code_not_present",
        }
        for number in libraries
    ]
    header = {"@context": "https://openvex.dev/ns/v0.2.0", "@id": f"https://example.com/vex/{product}", "version": 1}
    return {**header, "author": "Example", "timestamp": "2026-03-01T00:00:00Z", "statements": statements}


def products_with_copies(folder: Path, count: int) -> tuple[Path, Path]:
    """An SBOM in which each product has a copy of `lib0` of its own, and each product's statement on that."""
    products = [f"product{number}" for number in range(count)]
    path = sbom(folder / "copies.json", {"app": products} | {name: [f"{name}-copy"] for name in products})
    document = json.loads(path.read_text())
    for component in document["components"]:
        if component["bom-ref"].endswith("-copy"):
            component["purl"] = purl("lib0")
    statements = [openvex(name, [0])["statements"][0] for name in products]
    vex = write_json(folder / "products.json", openvex("app", []) | {"statements": statements})
    return write_json(path, document), vex


def hub(path: Path, products: int, statements_each: int) -> Path:
    names = ["app", *(f"product{number}" for number in range(1, products))]
    entries = [{"id": f"pkg:golang/example.com/{name}", "location": f"pkg/{name}.json"} for name in names]
    with tarfile.open(path, "w:gz", compresslevel=1) as archive:

        def add(name: str, value: Json) -> None:
            content = json.dumps(value).encode()
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))

        add("index.json", {"updated_at": "2026-03-01T00:00:00Z", "packages": entries})
        for name in names:
            add(f"pkg/{name}.json", openvex(name, range(statements_each)))
    return path


def registry(folder: Path, packages: int) -> Path:
    """Each package has a definition and one advisory."""
    folder.mkdir(parents=True)
    repos = "repos:\n  - {name: main, type: official, active: true}\n"
    (folder / "repo.yaml").write_text(f"name: Large\ndescription: Large\nhandle: large\nadvisory_prefix: EX\n{repos}")
    for number in range(1, packages + 1):
        name, advisory = f"tool{number}", f"EX-2026-{number:04}"
        home = folder / "main" / name
        home.mkdir(parents=True)
        (home / f"{name}.pkg.lua").write_text(f'metadata({{ name = "{name}", repo = "main", version = "1.2.0" }})\n')
        fields = f"id: {advisory}\npackage: {name}\nsummary: A flaw\nseverity: high\ndescription: A flaw.\n"
        (home / f"{advisory}.sec.yaml").write_text(f'{fields}affected_range: "<1.2.0"\n')
    return folder
