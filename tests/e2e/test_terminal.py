"""What shows only on a terminal: prompts, progress bars, and the width and links of the table."""

import fcntl
import http.server
import os
import pty
import select
import struct
import termios
import threading

from conftest import PROJECT

PATIENCE = 60


class Terminal:
    def __init__(self, vexary, *arguments, term="xterm"):
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
        self.process = vexary.start(*arguments, env={"TERM": term}, stdin=slave, stdout=slave, stderr=slave)
        os.close(slave)
        self.unread = ""

    def expect(self, text):
        while text not in self.unread:
            assert select.select([self.master], [], [], PATIENCE)[0], f"{text!r} is not in {self.unread!r}"
            self.unread += os.read(self.master, 4096).decode(errors="replace")
        self.unread = self.unread.partition(text)[2]

    def answer(self, prompt, text):
        self.expect(prompt)
        os.write(self.master, f"{text}\r".encode())


def test_advisory_new_asks_for_what_is_missing_and_again_after_a_bad_answer(vexary):
    vexary("init", ".")
    terminal = Terminal(vexary, "advisory", "new", "--alias", "CVE-2099-0001")
    terminal.answer("Package", "pkg:npm/lib")
    terminal.answer("Summary", "A flaw")
    terminal.answer("Affected range", "<1.2.0")
    terminal.answer("Fixed in", "1.1.0")
    terminal.answer("not a version outside the range", "1.2.0")
    terminal.answer("CVSS", "")
    terminal.answer("Severity", "high")
    terminal.answer("Description", "")
    assert terminal.process.wait(PATIENCE) == 0
    report = vexary("audit", "pkg:npm/lib@1.1.0", "--source", ".", status=1)
    assert all(part in report for part in ("CVE-2099-0001", "high", "A flaw", "upgrade to 1.2.0"))


def test_a_download_draws_a_bar(vexary):
    record = (PROJECT / "tests/cases/csaf-in-repository/advisories/GO-2099-0001.json").read_bytes()
    is_drawn = threading.Event()

    class Trickle(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(record) + 10_000))
            self.end_headers()
            self.wfile.write(record)
            padding = 10_000
            while padding > 1 and not is_drawn.wait(0.05):
                padding -= self.wfile.write(b" ")
            self.wfile.write(b" " * padding)

    with http.server.HTTPServer(("127.0.0.1", 0), Trickle) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        terminal = Terminal(vexary, "sync", f"http://127.0.0.1:{server.server_port}/record.json")
        terminal.expect("B/s")
        is_drawn.set()
        terminal.expect("1 advisory")
        assert terminal.process.wait(PATIENCE) == 0


def test_the_table_fills_the_terminal_and_links_ids_where_it_can(vexary):
    vexary.env.pop("COLUMNS", None)
    vexary.env.pop("NO_COLOR", None)
    example = [PROJECT / "examples/sbom.cdx.json", "--source", PROJECT / "examples/registry"]
    terminal = Terminal(vexary, "audit", *example, term="xterm-kitty")
    terminal.expect(" " * (120 - len("example.com/router v0.9.1") - len("upgrade to 0.9.3")))
    terminal.expect("\x1b]8;;https://www.cve.org/CVERecord?id=CVE-2099-1002\x1b\\CVE-2099-1002")
    assert terminal.process.wait(PATIENCE) == 1
    assert "\x1b" not in vexary("audit", *example, status=1, env={"TERM": "xterm-kitty"})
