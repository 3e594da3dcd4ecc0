"""Feeds of a real feed's size and shape, made by renaming the corpus's documents and records."""

import gzip
import hashlib
import io
import json
import random
import re
import subprocess
import tarfile
import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from synthetic import Json, write_json

# Each of Red Hat's documents, its source package, and how many of a hundred documents are like it.
# Most real ones are small, and the mean is near the 180 kB that this gives.
RED_HAT_DOCUMENTS = [
    ("cve-2024-50602.json", "expat", 46),
    ("cve-2023-4154.json", "samba", 46),
    ("cve-2023-38545.json.gz", "curl", 3),
    ("cve-2024-28834.json.gz", "gnutls", 3),
    ("cve-2023-2454.json.gz", "postgresql", 2),
]
DOCUMENTS_A_SOURCE_PACKAGE = 14
FIRST_DAY = datetime(2026, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Template:
    """A document in which marks stand for its packages' prefix, its CVE, its title and its description."""

    text: bytes
    source_package: str

    @staticmethod
    def read(path: Path, source_package: str) -> "Template":
        stored = path.read_bytes()
        document = json.loads(gzip.decompress(stored) if path.suffix == ".gz" else stored)
        vulnerability = document["vulnerabilities"][0]
        document["document"]["title"] = vulnerability["title"] = "<title>"
        vulnerability["notes"][0]["text"] = "<description>"

        text = json.dumps(document, indent=2).replace(vulnerability["cve"], "<cve>")
        names = sorted(set(re.findall(r'pkg:rpm/redhat/([^@?"]+)', text)), key=len, reverse=True)
        any_name = "|".join(map(re.escape, names))
        text = re.sub(rf'(?<=[":/])({any_name})(?=["@?.]|-\d)', r"<prefix>\1", text)
        return Template(text.encode(), source_package)


class RedHatFeed:
    """Each made-up source package has one template, and about fourteen documents."""

    def __init__(self, corpus: Path, documents: int) -> None:
        self.documents = documents
        self.source_packages = max(documents // DOCUMENTS_A_SOURCE_PACKAGE, 1)

        self.templates = list[Template]()
        for name, source_package, share in RED_HAT_DOCUMENTS:
            self.templates += [Template.read(corpus / "vendors/redhat" / name, source_package)] * share
        random.Random(0).shuffle(self.templates)

        with zipfile.ZipFile(corpus / "osv/maven.zip") as records:
            prose = " ".join(json.loads(records.read(name)).get("details", "") for name in records.namelist())
        self.words = re.findall(r"[A-Za-z]+", prose)

    def template_of(self, package: int) -> Template:
        return self.templates[package % len(self.templates)]

    def path(self, number: int) -> str:
        return f"2099/cve-2099-{number + 10_000}.json"

    def document(self, number: int, edition: int = 0) -> bytes:
        chance = random.Random(f"{number} {edition}")
        package = random.Random(number).randrange(self.source_packages)
        marks = {
            "<cve>": f"CVE-2099-{number + 10_000}",
            "<title>": " ".join(chance.choices(self.words, k=10)),
            "<description>": " ".join(chance.choices(self.words, k=120)),
            "<prefix>": f"p{package}-",
            # Each fix is a build of its own.
            ".el": f".{chance.randrange(1000)}.el",
        }

        text = self.template_of(package).text
        for mark, value in marks.items():
            text = text.replace(mark.encode(), value.encode())
        return text

    def write_provider(self, path: Path) -> None:
        """Writes the archive, and beside it the file that names it."""
        path.parent.mkdir(parents=True)
        with (
            subprocess.Popen(["zstd", "--quiet", "-o", path], stdin=subprocess.PIPE) as zstd,
            tarfile.open(fileobj=zstd.stdin, mode="w|", bufsize=1 << 16) as archive,
        ):
            for number in range(self.documents):
                content = self.document(number)
                header = tarfile.TarInfo(self.path(number))
                header.size = len(content)
                archive.addfile(header, io.BytesIO(content))
        path.with_name("archive_latest.txt").write_text(path.name)

    def write_changes(self, folder: Path, count: int) -> None:
        """Writes the second edition of some documents, and a list of all documents with the newest first."""
        changed = set(random.Random(0).sample(range(self.documents), min(count, self.documents)))
        for number in changed:
            file = folder / self.path(number)
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(self.document(number, 1))
            file.with_suffix(".json.sha256").write_text(hashlib.sha256(file.read_bytes()).hexdigest())

        numbers = sorted(range(self.documents), key=lambda number: number not in changed)
        lines = [f'"{self.path(n)}","{2026 if n in changed else 2020}-01-01T00:00:00+00:00"\n' for n in numbers]
        (folder / "changes.csv").write_text("".join(lines))

    def write_sbom(self, path: Path, count: int) -> Path:
        """RPMs of RHEL 9, two of each source package. One in twenty is older than every fix."""
        components = list[Json]()
        for number in range(count):
            package = number // 2
            source = f"p{package}-{self.template_of(package).source_package}"
            name = source + ("-devel" if number % 2 else "")
            version = "0.1-1.el9" if number % 20 == 0 else "99.0-1.el9"
            qualifiers = f"arch=x86_64&distro=rhel-9.4&upstream={source}-{version}.src.rpm"
            purl = f"pkg:rpm/redhat/{name}@{version}?{qualifiers}"
            components.append({"type": "library", "name": name, "version": version, "purl": purl})
        return write_json(path, {"bomFormat": "CycloneDX", "specVersion": "1.6", "components": components})


class NpmFeed:
    """Each record has an id, aliases, packages and a time of its own, and the text of one of the corpus's."""

    def __init__(self, corpus: Path, records: int) -> None:
        self.records = records
        with zipfile.ZipFile(corpus / "osv/npm.zip") as archive:
            self.templates: list[Json] = [json.loads(archive.read(name)) for name in archive.namelist()]

    def id(self, number: int) -> str:
        digits = hashlib.sha256(str(number).encode()).hexdigest()
        return f"GHSA-{digits[:4]}-{digits[4:8]}-{digits[8:12]}"

    def modified(self, number: int, edition: int) -> str:
        time = FIRST_DAY + timedelta(days=30 * edition, seconds=number, microseconds=number * 7919 % 10**6)
        return time.strftime("%Y-%m-%dT%H:%M:%S.%fZ")

    def record(self, number: int, edition: int = 0) -> str:
        template = self.templates[(number + edition) % len(self.templates)]
        package = {"ecosystem": "npm", "name": f"lib{number}"}
        own = {
            "id": self.id(number),
            "modified": self.modified(number, edition),
            "aliases": [f"CVE-2099-{number}"] if template.get("aliases") else [],
            "affected": [affected | {"package": package} for affected in template.get("affected", [])],
        }
        return json.dumps(template | own, indent=1)

    def write_zip(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for number in range(self.records):
                archive.writestr(f"{self.id(number)}.json", self.record(number))

    def write_changes(self, folder: Path, count: int) -> None:
        """Writes the second edition of some records, and a list of all records with the newest first."""
        changed = set(random.Random(0).sample(range(self.records), count))
        for number in changed:
            (folder / f"{self.id(number)}.json").write_text(self.record(number, 1))

        lines = [f"{self.modified(n, int(n in changed))},{self.id(n)}\n" for n in range(self.records)]
        (folder / "modified_id.csv").write_text("".join(sorted(lines, reverse=True)))
