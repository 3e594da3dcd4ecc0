#!/usr/bin/env python3
"""Makes docs/triage.svg: runs the real binary on a pseudo-terminal, presses keys, and draws the screen.

Needs the `pyte` package. The arguments after the binary are those of `vexary triage`, without `--vex`:

    scripts/triage_picture.py target/release/vexary fleet.cdx.json --source ./go.zip
"""

import argparse
import fcntl
import html
import itertools
import os
import pty
import select
import struct
import subprocess
import tempfile
import termios
from collections.abc import Iterator
from pathlib import Path

import pyte
from pyte.screens import Char

COLUMNS, ROWS = 110, 30
CELL_WIDTH, CELL_HEIGHT, MARGIN = 8.4, 17, 14
BACKGROUND, FOREGROUND = "#1b1e24", "#d5d9e0"
# The terminal's red, green, yellow and cyan, as pyte names them.
PALETTE = {"cd0000": "#f2777a", "00cd00": "#8fd18f", "cdcd00": "#f0c674", "00cdcd": "#6cc9d9"}
# A few decisions of each kind, and two marks.
KEYS = ["n3", "n2", "i", "a", "n3", "n3", "  "]
PATIENCE_SECONDS, QUIET_SECONDS = 120, 2


def settle(terminal: int, stream: pyte.ByteStream) -> None:
    """Reads until the program has been quiet for a while."""
    while select.select([terminal], [], [], QUIET_SECONDS)[0]:
        stream.feed(os.read(terminal, 65536))


def capture(command: list[str], folder: str) -> pyte.Screen:
    screen = pyte.Screen(COLUMNS, ROWS)
    stream = pyte.ByteStream(screen)
    terminal, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))

    env = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    env |= {"TERM": "xterm-256color", "VEXARY_HOME": folder, "VEXARY_NO_DEFAULT_SOURCES": "1"}
    process = subprocess.Popen(
        command, cwd=folder, env=env, stdin=device, stdout=device, stderr=device, start_new_session=True
    )

    for _ in range(PATIENCE_SECONDS // QUIET_SECONDS):
        settle(terminal, stream)
        if "Triage" in screen.display[0] or process.poll() is not None:
            break
    if "Triage" not in screen.display[0]:
        process.kill()
        raise SystemExit("the view did not open:\n" + "\n".join(screen.display).rstrip())

    for keys in KEYS:
        os.write(terminal, keys.encode())
        settle(terminal, stream)
    os.write(terminal, b"q")
    process.wait(PATIENCE_SECONDS)
    return screen


def draw_run(cells: list[Char], column: int, row: int) -> Iterator[str]:
    """Draws cells of one style. Each letter has its own place, so any monospace font lines up."""
    style = cells[0]
    colour = PALETTE.get(style.fg, FOREGROUND)
    left, top = MARGIN + column * CELL_WIDTH, MARGIN + row * CELL_HEIGHT

    if style.reverse:
        width = len(cells) * CELL_WIDTH
        yield f'<rect x="{left:.1f}" y="{top}" width="{width:.1f}" height="{CELL_HEIGHT}" fill="{colour}"/>'
        colour = BACKGROUND

    letters = {left + place * CELL_WIDTH: cell.data for place, cell in enumerate(cells) if cell.data.strip()}
    if letters:
        places = " ".join(f"{place:.1f}" for place in letters)
        weight = ' font-weight="bold"' if style.bold else ""
        text = html.escape("".join(letters.values()))
        yield f'<text x="{places}" y="{top + 13}" fill="{colour}"{weight}>{text}</text>'


def draw(screen: pyte.Screen) -> Iterator[str]:
    width, height = round(COLUMNS * CELL_WIDTH) + 2 * MARGIN, ROWS * CELL_HEIGHT + 2 * MARGIN
    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    yield ' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14">'
    yield "<title>vexary triage</title>"
    yield f'<rect width="100%" height="100%" rx="8" fill="{BACKGROUND}"/>'

    for row in range(ROWS):
        cells = (screen.buffer[row][column] for column in range(COLUMNS))
        column = 0
        for _, group in itertools.groupby(cells, lambda cell: (cell.fg, cell.bold, cell.reverse)):
            run = list(group)
            yield from draw_run(run, column, row)
            column += len(run)
    yield "</svg>"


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
        screen = capture([*command, "--vex", "vex.openvex.json"], folder)
    options.to.write_text("\n".join(draw(screen)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
