"""Runs the real binary on a pseudo-terminal, and draws its screen as SVG. Needs the `pyte` package."""

import fcntl
import html
import itertools
import os
import pty
import select
import struct
import subprocess
import termios
from collections.abc import Iterator
from pathlib import Path

import pyte
from pyte.screens import Char

CELL_WIDTH, CELL_HEIGHT, MARGIN = 8.4, 17, 14
BACKGROUND, FOREGROUND = "#1b1e24", "#d5d9e0"
RED, GREEN, YELLOW, CYAN, MAGENTA = "#f2777a", "#8fd18f", "#f0c674", "#6cc9d9", "#d49ae0"
# pyte has names for the terminal's eight colours, and hex digits for the same ones among its 256.
PALETTE = {"red": RED, "green": GREEN, "brown": YELLOW, "cyan": CYAN, "magenta": MAGENTA}
PALETTE |= {"cd0000": RED, "00cd00": GREEN, "cdcd00": YELLOW, "00cdcd": CYAN}
QUIET_SECONDS = 2


class Terminal:
    """A screen, and the pseudo-terminal whose output is shown on it."""

    def __init__(self, columns: int, rows: int) -> None:
        self.screen = pyte.Screen(columns, rows)
        self.stream = pyte.ByteStream(self.screen)
        self.controller, self.device = pty.openpty()
        fcntl.ioctl(self.device, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def start(self, command: list[str], folder: Path, home: Path) -> subprocess.Popen[bytes]:
        """Starts Vexary with no config and no built-in sources."""
        env = {"PATH": os.environ["PATH"], "TERM": "xterm-256color"}
        env |= {"VEXARY_HOME": str(home), "VEXARY_NO_DEFAULT_SOURCES": "1"}
        device = self.device
        return subprocess.Popen(
            command, cwd=folder, env=env, stdin=device, stdout=device, stderr=device, start_new_session=True
        )

    def press(self, keys: str) -> None:
        os.write(self.controller, keys.encode())

    def settle(self) -> None:
        """Reads until the program has been quiet for a while."""
        while select.select([self.controller], [], [], QUIET_SECONDS)[0]:
            self.stream.feed(os.read(self.controller, 65536))

    def text(self) -> str:
        return "\n".join(self.screen.display).rstrip()

    def save(self, file: Path, title: str) -> None:
        """Draws the screen down to its last line of text."""
        rows = len(self.text().splitlines())
        file.write_text("\n".join(draw(self.screen, rows, title)) + "\n", encoding="utf-8")


def draw(screen: pyte.Screen, rows: int, title: str) -> Iterator[str]:
    width, height = round(screen.columns * CELL_WIDTH) + 2 * MARGIN, rows * CELL_HEIGHT + 2 * MARGIN
    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    yield ' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14">'
    yield f"<title>{title}</title>"
    yield f'<rect width="100%" height="100%" rx="8" fill="{BACKGROUND}"/>'

    for row in range(rows):
        cells = (screen.buffer[row][column] for column in range(screen.columns))
        column = 0
        for _, group in itertools.groupby(cells, lambda cell: (cell.fg, cell.bold, cell.reverse)):
            run = list(group)
            yield from draw_run(run, column, row)
            column += len(run)
    yield "</svg>"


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
