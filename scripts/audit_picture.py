#!/usr/bin/env python3
"""Makes docs/audit.svg, which shows what the README's first command prints. Needs the `pyte` package.

scripts/audit_picture.py target/debug/vexary
"""

import argparse
import tempfile
from pathlib import Path

from terminal_picture import Terminal

PROJECT = Path(__file__).resolve().parents[1]
COLUMNS, MOST_ROWS = 80, 60
CARGO_RUN = "cargo run --no-default-features -- "


def arguments_in_readme() -> list[str]:
    lines = (PROJECT / "README.md").read_text(encoding="utf-8").splitlines()
    command = next(line for line in lines if line.startswith(CARGO_RUN))
    return command.removeprefix(CARGO_RUN).split()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary", type=Path)
    command = [str(parser.parse_args().binary.resolve()), *arguments_in_readme()]

    terminal = Terminal(COLUMNS, MOST_ROWS)
    with tempfile.TemporaryDirectory() as home:
        status = terminal.start(command, PROJECT, Path(home)).wait()
    terminal.settle()

    if status != 0:
        raise SystemExit(f"the audit exited with {status}:\n{terminal.text()}")
    terminal.save(PROJECT / "docs/audit.svg", "vexary audit")


if __name__ == "__main__":
    main()
