#!/usr/bin/env python3
"""Makes docs/triage.svg: runs the real binary on a pseudo-terminal, presses keys, and draws the screen.

Needs the `pyte` package. The arguments after the binary are those of `vexary triage`, without `--vex`:

    scripts/triage_picture.py target/release/vexary fleet.cdx.json --source ./go.zip
"""

import argparse
import os
import tempfile
from pathlib import Path

from terminal_picture import QUIET_SECONDS, Terminal

COLUMNS, ROWS = 110, 30
# A few decisions of each kind, and two marks.
KEYS = ["n3", "n2", "i", "a", "n3", "n3", "  "]
PATIENCE_SECONDS = 120


def capture(command: list[str], folder: Path) -> Terminal:
    terminal = Terminal(COLUMNS, ROWS)
    process = terminal.start(command, folder, home=folder)

    for _ in range(PATIENCE_SECONDS // QUIET_SECONDS):
        terminal.settle()
        if "Triage" in terminal.screen.display[0] or process.poll() is not None:
            break
    if "Triage" not in terminal.screen.display[0]:
        process.kill()
        raise SystemExit("the view did not open:\n" + terminal.text())

    for keys in KEYS:
        terminal.press(keys)
        terminal.settle()
    terminal.press("q")
    process.wait(PATIENCE_SECONDS)
    return terminal


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--to", type=Path, default=Path(__file__).parents[1] / "docs/triage.svg")
    parser.add_argument("binary")
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()

    # The binary runs in a folder of its own, so that its decisions are thrown away.
    words = [options.binary, "triage", *options.arguments]
    command = [os.path.abspath(word) if word != "triage" and os.path.exists(word) else word for word in words]
    with tempfile.TemporaryDirectory() as folder:
        terminal = capture([*command, "--vex", "vex.openvex.json"], Path(folder))
    terminal.save(options.to, "vexary triage")


if __name__ == "__main__":
    main()
