#!/usr/bin/env python3
"""Syncs, updates and audits against feeds as large as Red Hat's CSAF and OSV's npm records, served from loopback."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, ClassVar

from feed_data import NpmFeed, RedHatFeed
from measure import Command, isolate, megabytes_in, release_binary, row, run

DOCUMENTS = 70_000
CHANGED_DOCUMENTS = 200
RPMS = 500
RECORDS = 200_000
CHANGED_RECORDS = 500


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    mebibytes: float

    @staticmethod
    def of(command: Command) -> "Usage":
        with tempfile.NamedTemporaryFile("r") as report:
            # GNU time gives the peak, because a child of this interpreter would inherit its peak.
            timed = ["time", "--quiet", "--format=%M", f"--output={report.name}", *command]
            start = time.perf_counter()
            process = subprocess.Popen(timed, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, used = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start

            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode not in (0, 1):
                raise SystemExit(f"failed: {' '.join(map(str, command))}")
            return Usage(seconds, used.ru_utime + used.ru_stime, int(report.read().split()[-1]) / 1024)

    @staticmethod
    def median(command: Command, runs: int, prepare: Callable[[], object] = lambda: None) -> "Usage":
        each = list[Usage]()
        for _ in range(runs):
            prepare()
            each.append(Usage.of(command))
        return Usage(
            statistics.median(usage.seconds for usage in each),
            statistics.median(usage.cpu_seconds for usage in each),
            max(usage.mebibytes for usage in each),
        )

    def print(self, work: str, note: str = "") -> None:
        row(work, f"{self.seconds:.3f} s", f"{self.cpu_seconds:.3f} s", f"{self.mebibytes:.0f} MiB", note)


class CountingHandler(SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    sizes_sent: ClassVar[list[int]] = []

    def copyfile(self, source: Any, outputfile: Any) -> None:
        try:
            self.sizes_sent.append(self.connection.sendfile(source))
        except ConnectionError:
            # A client that only asks whether a file is there hangs up early.
            self.close_connection = True

    def log_message(self, format: str, *args: object) -> None:
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 64


class Bench:
    def __init__(self, data: Path, scratch: Path, rounds: int) -> None:
        isolate(scratch)
        self.vexary = release_binary()
        self.data = data
        self.home = scratch / "home"
        self.saved_home = scratch / "saved"
        self.rounds = rounds

        server = Server(("127.0.0.1", 0), partial(CountingHandler, directory=str(data)))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.url = f"http://127.0.0.1:{server.server_port}"

    def red_hat(self, feed: RedHatFeed) -> None:
        folder = self.data / f"csaf-{feed.documents}"
        archive = folder / "all.tar.zst"
        if not folder.exists():
            feed.write_provider(archive)
        feed.write_changes(folder, 0)
        sbom = feed.write_sbom(folder / "sbom.json", RPMS)

        Usage.median(["zstd", "--test", archive], self.rounds).print("zstd --test", size_of(archive))
        sync = self.from_nothing([self.vexary, "sync"], f"{self.url}/{folder.name}/")
        sync.print(f"first sync of {feed.documents:,} CSAF documents", self.store_size())
        self.audit(f"audit {RPMS} RPMs", sbom)

        feed.write_changes(folder, CHANGED_DOCUMENTS)
        self.update(f"update of {CHANGED_DOCUMENTS} documents")
        self.audit("the same audit after it", sbom)

    def npm(self, feed: NpmFeed) -> None:
        folder = self.data / f"npm-{feed.records}"
        archive = folder / "all.zip"
        if not folder.exists():
            feed.write_zip(folder)
            feed.write_changes(folder, min(CHANGED_RECORDS, feed.records // 20))
        packages = folder / "purls.txt"
        packages.write_text("".join(f"pkg:npm/lib{number}@1.0.0\n" for number in range(0, 1000)))

        Usage.median(["unzip", "-tq", archive], self.rounds).print("unzip -t", size_of(archive))
        audit = self.from_nothing([self.vexary, "audit", packages], f"{self.url}/{folder.name}/all.zip")
        audit.print(f"first audit with {feed.records:,} OSV records", self.store_size())
        self.audit("audit 1,000 of its packages", packages)

        self.update("update by modified_id.csv")
        self.audit("the same audit after it", packages)

    def from_nothing(self, command: Command, location: str) -> Usage:
        def start_anew() -> None:
            shutil.rmtree(self.home, ignore_errors=True)
            run([self.vexary, "source", "add", "feed", location])

        return Usage.median(command, self.rounds, start_anew)

    def update(self, work: str) -> None:
        def restore() -> None:
            shutil.rmtree(self.home)
            shutil.copytree(self.saved_home, self.home)
            CountingHandler.sizes_sent.clear()

        shutil.rmtree(self.saved_home, ignore_errors=True)
        shutil.copytree(self.home, self.saved_home)
        usage = Usage.median([self.vexary, "sync", "--force"], self.rounds, restore)

        if not any(self.home.rglob("patch")):
            raise SystemExit(f"{work}: the index was not patched")
        usage.print(work, f"{sum(CountingHandler.sizes_sent) / 1e6:.1f} MB fetched")

    def audit(self, work: str, inventory: Path) -> None:
        command: Command = [self.vexary, "audit", inventory, "--offline", "--format", "json"]
        findings = json.loads(run(command))["inputs"][0]["findings"]
        if not findings:
            raise SystemExit(f"{work}: nothing was found")
        Usage.median(command, 10 * self.rounds).print(work, f"{len(findings):,} findings")

    def store_size(self) -> str:
        return f"a store of {megabytes_in(self.home / 'cache'):.1f} MB"


def size_of(archive: Path) -> str:
    return f"an archive of {archive.stat().st_size / 1e6:.1f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--scale", type=float, default=1, help="each feed's size, as a share of the real one's")
    parser.add_argument("--only", choices=["csaf", "npm"])
    parser.add_argument("--rounds", type=int, default=3, help="how often each sync is run")
    parser.add_argument("--data", type=Path, help="a folder in which the feeds are kept for the next run")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.data or Path(folder) / "feeds", Path(folder), arguments.rounds)
        row("work", "wall time", "CPU time", "memory", "")
        row(*["---"] * 5)
        if arguments.only != "npm":
            bench.red_hat(RedHatFeed(arguments.corpus, round(DOCUMENTS * arguments.scale)))
        if arguments.only != "csaf":
            bench.npm(NpmFeed(arguments.corpus, round(RECORDS * arguments.scale)))


if __name__ == "__main__":
    main()
