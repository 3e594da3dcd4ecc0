"""Made-up packages, and the lockfiles, SBOMs and records that real tools would write of them."""

import hashlib
import json
import random
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from synthetic import Json

WORDS = "a crafted request lets remote attackers read past the end of an unchecked buffer in `parse()`".split()
VECTORS = [
    "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H",
    "CVSS:3.1/AV:L/AC:H/PR:L/UI:R/S:C/C:L/I:N/A:N",
    "CVSS:4.0/AV:N/AC:L/AT:P/PR:N/UI:N/VC:L/VI:L/VA:N/SC:N/SI:N/SA:N",
]
PURL_TYPES = {"Go": "golang", "Maven": "maven", "npm": "npm"}


@dataclass
class Package:
    ecosystem: str
    number: int
    dependencies: list["Package"] = field(default_factory=list)

    @property
    def name(self) -> str:
        if self.ecosystem == "Go":
            return f"example.com/lib{self.number}"
        if self.ecosystem == "Maven":
            return f"org.example.group{self.number % 40}:artifact-{self.number}"
        return f"package-{self.number}" if self.number % 3 else f"@scope{self.number % 20}/plugin-{self.number}"

    @property
    def version(self) -> str:
        prefix = "v" if self.ecosystem == "Go" else ""
        suffix = "" if self.number % 9 else "-rc.1"
        return f"{prefix}1.{self.number % 23}.{self.number % 7}{suffix}"

    @property
    def purl(self) -> str:
        return f"pkg:{PURL_TYPES[self.ecosystem]}/{quote(self.name.replace(':', '/'))}@{self.version}"

    @property
    def digest(self) -> str:
        return hashlib.sha512(self.name.encode()).hexdigest()


@dataclass(frozen=True)
class Project:
    packages: list[Package]

    @staticmethod
    def of(ecosystem: str, size: int) -> "Project":
        chance = random.Random(size)
        packages = [Package(ecosystem, number) for number in range(size)]
        for package in packages:
            later = packages[package.number + 1 : package.number + 60]
            package.dependencies = chance.sample(later, min(len(later), chance.choice([0, 0, 0, 1, 2, 3, 8])))
        return Project(packages)

    @property
    def direct(self) -> list[Package]:
        return self.packages[::20]

    def package_json(self) -> str:
        ranges = [(package.name, f"^{package.version}") for package in self.direct]
        return json.dumps({"name": "app", "dependencies": dict(ranges[::2]), "devDependencies": dict(ranges[1::2])})

    def package_lock(self) -> str:
        entries: Json = {"": json.loads(self.package_json())}
        for package in self.packages:
            entries[f"node_modules/{package.name}"] = {
                "version": package.version,
                "integrity": f"sha512-{package.digest}",
                "dependencies": {below.name: f"^{below.version}" for below in package.dependencies},
            }
        return json.dumps({"name": "app", "lockfileVersion": 3, "packages": entries}, indent=2)

    def yarn_classic(self) -> str:
        lines = ["# yarn lockfile v1"]
        for package in self.packages:
            lines += ["", f'"{package.name}@^{package.version}":', f'  version "{package.version}"']
            lines += [f'  resolved "https://npm.example.com/{package.name}/-/{package.version}.tgz"']
            lines += [f"  integrity sha512-{package.digest}"]
            if package.dependencies:
                lines += ["  dependencies:", *(f'    "{one.name}" "^{one.version}"' for one in package.dependencies)]
        return "\n".join(lines)

    def yarn_berry(self) -> str:
        lines = ["__metadata:", "  version: 8"]
        for package in self.packages:
            lines += ["", f'"{package.name}@npm:^{package.version}":', f"  version: {package.version}"]
            lines += [f'  resolution: "{package.name}@npm:{package.version}"']
            if package.dependencies:
                lines += ["  dependencies:"]
                lines += [f'    "{one.name}": "npm:^{one.version}"' for one in package.dependencies]
            lines += [f"  checksum: 10/{package.digest}", "  languageName: node", "  linkType: hard"]
        return "\n".join(lines)

    def pnpm(self) -> str:
        lines = ["lockfileVersion: '9.0'", "importers:", "  .:", "    devDependencies:"]
        for package in self.direct:
            lines += [f"      '{package.name}':", "        specifier: '*'", f"        version: {package.version}"]

        lines.append("packages:")
        for package in self.packages:
            lines += ["", f"  '{package.name}@{package.version}':"]
            lines += [f"    resolution: {{integrity: sha512-{package.digest}}}", "    engines: {node: '>=18'}"]

        lines.append("snapshots:")
        for package in self.packages:
            lines += ["", f"  '{package.name}@{package.version}':" + ("" if package.dependencies else " {}")]
            if package.dependencies:
                lines += ["    dependencies:", *(f"      '{one.name}': {one.version}" for one in package.dependencies)]
        return "\n".join(lines)

    def cyclonedx(self) -> str:
        root = {"bom-ref": "app", "type": "application", "name": "app", "purl": "pkg:golang/example.com/app@v1.0.0"}
        graph = {"app": self.direct} | {package.purl: package.dependencies for package in self.packages}
        document = {
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "metadata": {"component": root},
            "components": [component(package) for package in self.packages],
            "dependencies": [{"ref": ref, "dependsOn": [one.purl for one in below]} for ref, below in graph.items()],
        }
        return json.dumps(document, indent=2)

    def write(self, file: Path, text: str) -> Path:
        """Writes one of the forms above, and beside it the manifest that npm's lockfiles need."""
        file.parent.mkdir(parents=True)
        file.write_text(text)
        if self.packages[0].ecosystem == "npm":
            file.with_name("package.json").write_text(self.package_json())
        return file


def component(package: Package) -> Json:
    return {
        "bom-ref": package.purl,
        "type": "library",
        "name": package.name,
        "version": package.version,
        "description": " ".join(WORDS),
        "hashes": [{"alg": "SHA-512", "content": package.digest}],
        "licenses": [{"license": {"id": "MIT"}}],
        "purl": package.purl,
        "properties": [{"name": "aquasecurity:trivy:PkgID", "value": f"{package.name}@{package.version}"}],
    }


def osv_record(number: int, package: Package) -> Json:
    chance = random.Random(number)
    last = chance.randrange(1, 16)
    events = [{"introduced": "0"}, {"fixed": f"1.{last}.2"}, {"introduced": "2.0.0"}, {"fixed": f"2.{last}.0"}]
    affected: Json = {
        "package": {"ecosystem": package.ecosystem, "name": package.name},
        "ranges": [{"type": "ECOSYSTEM" if package.ecosystem == "Maven" else "SEMVER", "events": events}],
        "database_specific": {"source": f"https://example.com/advisories/{number}.json"},
    }
    if package.ecosystem == "Maven":
        affected["versions"] = [f"1.{minor}.{patch}" for minor in range(last) for patch in range(4)]

    return {
        "id": f"{package.ecosystem.upper()}-2099-{number}",
        "modified": "2026-01-02T03:04:05.678901Z",
        "published": "2025-01-02T03:04:05Z",
        "aliases": [f"CVE-2099-{number}"],
        "summary": " ".join(chance.choices(WORDS, k=8)),
        "details": "\n\n".join(" ".join(chance.choices(WORDS, k=40)) for _ in range(chance.randrange(1, 6))),
        "severity": [] if package.ecosystem == "Go" else [{"type": "CVSS_V3", "score": chance.choice(VECTORS)}],
        "affected": [affected],
        "references": [{"type": "WEB", "url": f"https://example.com/{chance.random()}"} for _ in range(last // 2)],
        "database_specific": {"cwe_ids": ["CWE-125"], "severity": "MODERATE"},
    }


def write_osv(file: Path, ecosystem: str, records: int) -> None:
    """As in real feeds, most packages have no record and a few have many."""
    file.parent.mkdir(parents=True)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(records):
            package = Package(ecosystem, number % 16 if number < 120 else number * 12)
            archive.writestr(f"{number}.json", json.dumps(osv_record(number, package), indent=2))


def csaf_document(number: int) -> Json:
    """A distribution's statements on one CVE, for forty packages in two releases."""
    systems = {f"rhel_{release}": {"cpe": f"cpe:/o:redhat:enterprise_linux:{release}"} for release in (8, 9)}
    names = [f"rpm{number % 50}-part{part}" for part in range(40)]
    packages = {name: {"purl": f"pkg:rpm/redhat/{name}@2.{number}-1.el9?arch=x86_64"} for name in names}

    branches = list[Json]()
    for name, helper in (systems | packages).items():
        product = {"name": name, "product_id": name, "product_identification_helper": helper}
        category = "product_name" if name in systems else "product_version"
        branches.append({"category": category, "name": name, "product": product})

    pairs = {f"{system}:{name}": (system, name) for system in systems for name in names}
    relationships = [
        {
            "category": "default_component_of",
            "full_product_name": {"name": f"{name} as a component of {system}", "product_id": pair},
            "product_reference": name,
            "relates_to_product_reference": system,
        }
        for pair, (system, name) in pairs.items()
    ]

    cve = f"CVE-2099-{number}"
    cleared, fixed = list(pairs)[:40], list(pairs)[40:]
    vulnerability = {
        "cve": cve,
        "product_status": {"fixed": fixed, "known_not_affected": cleared},
        "flags": [{"label": "vulnerable_code_not_present", "product_ids": cleared}],
        "remediations": [{"category": "vendor_fix", "details": "Update.", "product_ids": fixed}],
        "threats": [{"category": "impact", "details": "Moderate", "product_ids": list(pairs)}],
    }
    tracking = {"id": cve, "current_release_date": "2026-03-01T00:00:00Z", "status": "final", "version": "1"}
    # Only the distribution itself can report a finding.
    publisher = {"category": "vendor", "name": "Made up", "namespace": "https://www.redhat.com"}
    header = {"category": "csaf_vex", "csaf_version": "2.0", "title": cve}
    return {
        "document": header | {"publisher": publisher, "tracking": tracking},
        "product_tree": {"branches": branches, "relationships": relationships},
        "vulnerabilities": [vulnerability],
    }
