"""The crates that are linked into the program, as an SBOM and as their licence texts."""

import json
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

PROJECT = Path(__file__).resolve().parents[2]
TREE_LINE = re.compile(r"(?P<depth>\d+)(?P<name>\S+) v(?P<version>\S+)")
LICENCE_FILE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)


@dataclass
class Crate:
    name: str
    version: str
    licence: str | None
    folder: Path
    dependencies: set[str] = field(default_factory=set)

    @property
    def purl(self) -> str:
        return f"pkg:cargo/{self.name}@{quote(self.version)}"

    def component(self, kind: str) -> dict[str, object]:
        component: dict[str, object] = {
            "type": kind,
            "bom-ref": self.purl,
            "name": self.name,
            "version": self.version,
            "purl": self.purl,
        }
        if self.licence:
            # Older crates write "MIT/Apache-2.0", which is not an SPDX expression.
            component["licenses"] = [{"expression": re.sub(r"\s*/\s*", " OR ", self.licence)}]
        return component


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked", "--color", "never"]
    return subprocess.check_output(command, cwd=PROJECT, encoding="utf-8")


def known(target: str) -> dict[tuple[str, str], Crate]:
    """Every crate that a build or a test may need, by name and version."""
    metadata = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", target))
    crates = {}
    for package in metadata["packages"]:
        folder = Path(package["manifest_path"]).parent
        crate = Crate(package["name"], package["version"], package["license"], folder)
        crates[crate.name, crate.version] = crate
    return crates


def linked(target: str) -> list[Crate]:
    """Vexary comes first. Only `cargo tree` leaves out what the tests' features bring in."""
    crates = known(target)
    tree = cargo("tree", "--target", target, "--edges", "normal,no-proc-macro", "--prefix", "depth")

    found: dict[str, Crate] = {}
    ancestors: list[Crate] = []
    for line in TREE_LINE.finditer(tree):
        crate = crates[line["name"], line["version"]]
        found[crate.purl] = crate

        del ancestors[int(line["depth"]) :]
        if ancestors:
            ancestors[-1].dependencies.add(crate.purl)
        ancestors.append(crate)
    return list(found.values())


def sbom(crates: list[Crate]) -> str:
    root, *libraries = crates
    graph = [{"ref": crate.purl, "dependsOn": sorted(crate.dependencies)} for crate in crates]
    document = {
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": {"component": root.component("application")},
        "components": [crate.component("library") for crate in libraries],
        "dependencies": graph,
    }
    return json.dumps(document, indent=2) + "\n"


def licence_texts(crates: list[Crate]) -> str:
    """Each text stands once, under the names of the crates that ship it."""
    users: dict[str, list[str]] = {}
    for crate in crates:
        files = [path for path in sorted(crate.folder.rglob("*")) if is_licence(path)]
        texts = [path.read_text(encoding="utf-8", errors="replace").strip() for path in files]
        for text in dict.fromkeys(texts or [f"Licensed under {crate.licence}."]):
            users.setdefault(text, []).append(f"{crate.name} {crate.version}")
    return "".join(f"==== {', '.join(names)}\n\n{text}\n\n" for text, names in users.items())


def is_licence(path: Path) -> bool:
    return LICENCE_FILE.match(path.name) is not None and path.suffix != ".rs" and path.is_file()
