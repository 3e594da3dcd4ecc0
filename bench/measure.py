"""Times whole processes."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
Command = Sequence[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        took = f"{self.seconds * 1000:.1f} ms" if self.seconds < 0.1 else f"{self.seconds:.2f} s"
        return f"{took}, {self.mebibytes:.0f} MiB"


def release_binary() -> Path:
    """The program that users install, unless VEXARY_BIN names another."""
    if named := os.environ.get("VEXARY_BIN"):
        return Path(named).resolve()

    folder = PROJECT / "target/bench-release"
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run([PROJECT / "scripts/release/build.py", "--pgo", "--out", folder], stdout=sys.stderr, check=True)
    [archive] = folder.glob("*.tar.gz")
    subprocess.run(["tar", "-xzf", archive, "-C", folder, "--strip-components=1"], check=True)

    # As tar leaves it in the file cache, in small pieces, the program takes up to 2 ms longer to start.
    installed = folder / "bin/vexary"
    installed.parent.mkdir()
    subprocess.run(["cp", folder / "vexary", installed], check=True)
    return installed


def isolate(folder: Path) -> None:
    """Keeps every tool's config and cache in one scratch folder, and Vexary away from its built-in sources."""
    os.environ.update(
        VEXARY_HOME=str(folder / "home"), VEXARY_NO_DEFAULT_SOURCES="1", XDG_DATA_HOME=str(folder / "xdg")
    )
    os.environ.update(NO_PROXY="127.0.0.1", no_proxy="127.0.0.1")


def run(command: Command) -> str:
    """Exit status 1 is a verdict, not a failure."""
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode not in (0, 1) or "FATAL" in result.stderr:
        raise SystemExit(f"{command[0]} failed: {result.stderr[-2000:]}")
    return result.stdout


def peak_mebibytes(command: Command) -> float:
    with tempfile.NamedTemporaryFile("r") as report:
        # GNU time, because a child of this interpreter would inherit its peak.
        run(["time", "--quiet", "--format=%M", f"--output={report.name}", *command])
        return int(report.read().split()[-1]) / 1024


def seconds(command: Command) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False)
    return time.perf_counter() - start


@dataclass(frozen=True)
class Job:
    command: Command
    runs_a_round: int = 1
    prepare: Callable[[], object] = lambda: None


def measure(jobs: Sequence[Job], rounds: int) -> list[Cost]:
    """Each job's median wall time, after one run that warms the file cache and gives the peak memory.

    The jobs take turns, so that a machine whose speed drifts favours none.
    """
    peaks, times = [], [list[float]() for _ in jobs]
    for job in jobs:
        job.prepare()
        peaks.append(peak_mebibytes(job.command))
    for _ in range(rounds):
        for job, own in zip(jobs, times, strict=True):
            for _run in range(job.runs_a_round):
                job.prepare()
                own.append(seconds(job.command))
    return [Cost(statistics.median(own), peak) for own, peak in zip(times, peaks, strict=True)]


def megabytes_in(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
