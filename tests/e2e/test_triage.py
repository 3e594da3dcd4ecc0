"""The triage view on a real pseudo-terminal of 80×24, and what Trivy, Grype and vexctl make of its file."""

import csv
import fcntl
import json
import os
import pty
import re
import select
import shutil
import signal
import sqlite3
import struct
import subprocess
import sys
import termios
from datetime import UTC, datetime

import pyte
import pytest
from conftest import PROJECT
from test_trivy import FLEET, OFFLINE, database  # noqa: F401 (database is a fixture)

PATIENCE = 120
FIRST = "CVE-2026-1229"
# A control sequence that sets a foreground or background colour.
COLOUR = re.compile(rb"\x1b\[(?:\d+;)*(?:3[0-8]|4[0-8]|9[0-7])(?:;\d+)*m")


class View:
    def __init__(self, vexary, *arguments, env=None):
        self.screen = pyte.Screen(80, 24)
        self.stream = pyte.ByteStream(self.screen)
        self.output = b""
        self.master, self.slave = pty.openpty()
        fcntl.ioctl(self.slave, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))

        streams = {"stdin": self.slave, "stdout": self.slave, "stderr": self.slave}
        env = {"TERM": "xterm-256color", "NO_COLOR": "", **(env or {})}
        self.process = vexary.start("triage", *arguments, env=env, start_new_session=True, **streams)

    def expect(self, text):
        while text not in (shown := "\n".join(self.screen.display)):
            assert select.select([self.master], [], [], PATIENCE)[0], f"{text!r} is not in:\n{shown}"
            chunk = os.read(self.master, 65536)
            self.output += chunk
            self.stream.feed(chunk)

    def press(self, keys, then):
        os.write(self.master, keys.encode())
        self.expect(then)

    def quit(self):
        self.press("q", then="That leaves")
        assert self.process.wait(PATIENCE) == 0


@pytest.fixture
def fleet(vexary, corpus):
    """The arguments for the fleet SBOM, as CycloneDX 1.6, which every release of Trivy reads."""
    sbom = {**json.loads((corpus / FLEET).read_text()), "specVersion": "1.6"}
    (vexary.folder / "fleet.json").write_text(json.dumps(sbom))
    return ["fleet.json", "--source", corpus / "osv/go.zip", "--vex", "vex.json"]


@pytest.fixture
def open_view(vexary, fleet):
    views = []

    def start(*arguments, env=None):
        views.append(View(vexary, *fleet, *arguments, env=env))
        views[-1].expect("q quit")
        return views[-1]

    yield start
    for view in views:
        view.process.kill()


def statuses(vexary, arguments, status=1):
    report = json.loads(vexary("audit", *arguments, "--format", "json", status=status))
    return {(finding["purl"], finding["id"]): finding["status"] for finding in report["inputs"][0]["findings"]}


def written(vexary):
    statements = json.loads((vexary.folder / "vex.json").read_text())["statements"]
    return [(statement["vulnerability"]["name"], statement["status"]) for statement in statements]


def test_the_open_findings_of_fleet_are_triaged_in_one_sitting(vexary, corpus, fleet, open_view):
    hub = ["--source", corpus / "hubs/rancher-vexhub.tar.gz"]
    view = open_view(*hub)
    for text in ["0 of 39 triaged", "rancher/fleet@v0.14.3", "Fixed in 1.6.3", "Dependency paths"]:
        view.expect(text)
    assert COLOUR.search(view.output)

    view.press("n", then="The vulnerable code never runs")
    view.press("3", then="1 of 39 triaged")
    view.press("A", then="What should the product's users do?")
    view.press("\x15Turn it off.\r", then="2 of 39 triaged")
    view.press("/untriaged\r*", then="37 marked")
    view.press("N2Not built in.\r", then="39 of 39 triaged")
    view.quit()

    assert termios.tcgetattr(view.slave)[3] & termios.ECHO
    after = list(statuses(vexary, [*fleet, *hub]).values())
    assert after.count("affected") == 1 and set(after) == {"affected", "not_affected"}
    assert len(written(vexary)) == 39


def test_without_colour_the_cursor_marks_and_statuses_still_show(open_view):
    view = open_view(env={"NO_COLOR": "1"})

    view.expect(f">· {FIRST}")
    view.press("a ", then="1 marked")
    view.expect(f" ! {FIRST}")
    view.expect("*· ")
    view.press("?", then="mark a finding, its package's")
    view.press("x", then="q quit")
    view.quit()

    assert not COLOUR.search(view.output)


def test_a_kill_loses_nothing_and_a_paste_decides_nothing(vexary, open_view):
    view = open_view()

    view.press("\x1b[200~affair\x1b[201~i", then="Saved")
    view.process.send_signal(signal.SIGKILL)
    view.process.wait(PATIENCE)

    assert written(vexary) == [(FIRST, "under_investigation")]


def test_two_people_neither_overwrite_nor_silently_overrule_each_other(vexary, open_view):
    first, second = open_view(), open_view()

    first.press("a", then="Saved")
    second.press("f", then=f"someone else has just set {FIRST}")
    second.press("ji", then="Saved")
    first.press("u", then="Undone")

    [(name, status)] = written(vexary)
    assert name != FIRST and status == "under_investigation"


def test_the_view_follows_the_size_of_the_terminal(open_view):
    view = open_view()

    view.screen.resize(40, 140)
    fcntl.ioctl(view.slave, termios.TIOCSWINSZ, struct.pack("4H", 40, 140, 0, 0))
    view.process.send_signal(signal.SIGWINCH)

    view.expect("/ search")


def peer(vexary, *command):
    quiet = dict.fromkeys(["GRYPE_CHECK_FOR_APP_UPDATE", "GRYPE_DB_AUTO_UPDATE"], "false")
    env = {**vexary.env, **quiet, "HOME": str(vexary.folder), "XDG_DATA_HOME": str(vexary.folder)}
    run = subprocess.run(command, cwd=vexary.folder, env=env, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.fixture
def next_release(vexary, fleet):
    """The arguments for a later fleet, in which one module was upgraded, with decisions of each kind carried to it."""
    clear = ["--set", "not_affected", "--justification", "vulnerable_code_not_present", "--review-by", "90d"]
    vexary("triage", *fleet, *clear, "--package", "golang.org/x/*", "--package", "*/docker/*", "--package", "*/circl")
    vexary("triage", *fleet, "--set", "fixed", "--package", "oras.land/*")
    vexary("triage", *fleet, "--set", "affected", "--vulnerability", "CVE-2026-50151")

    text = (vexary.folder / "fleet.json").read_text().replace("v0.14.3", "v0.14.4")
    text = text.replace("circl@v1.6.1", "circl@v1.6.2").replace('"v1.6.1"', '"v1.6.2"')
    (vexary.folder / "next.json").write_text(text)
    vexary("triage", "next.json", *fleet[1:], "--carry-forward", "fleet.json")
    return ["next.json", *fleet[1:]]


def test_trivy_clears_the_same_findings(vexary, fleet, next_release, database):  # noqa: F811
    (vexary.folder / "cache").mkdir()
    (vexary.folder / "cache/db").symlink_to(database)

    for arguments in [fleet, next_release]:
        flags = ["--cache-dir", "cache", *OFFLINE, "--vex", "vex.json", "--show-suppressed", "--format", "json"]
        [result] = json.loads(peer(vexary, "trivy", "sbom", arguments[0], *flags))["Results"]
        modified = [entry["Finding"] for entry in result["ExperimentalModifiedFindings"]]
        theirs = {(finding["PkgIdentifier"]["PURL"], finding["VulnerabilityID"]) for finding in modified}

        ours = {key for key, status in statuses(vexary, arguments).items() if status in ("fixed", "not_affected")}
        assert len(ours) > 10 and theirs == ours


def test_vexctl_reads_the_file(vexary, next_release):
    merged = json.loads(peer(vexary, "vexctl", "merge", "vex.json"))
    assert len(merged["statements"]) == len(written(vexary))


def test_grype_reads_the_file(vexary, next_release):
    # Grype does not start without a database, and fills in the tables of an empty one.
    empty = sqlite3.connect(vexary.folder / "vulnerability.db", isolation_level=None)
    empty.execute("create table db_metadata (build_timestamp datetime, model int, revision int, addition int)")
    empty.execute("insert into db_metadata values (?, 6, 1, 0)", [datetime.now(UTC).isoformat(" ")])
    empty.close()
    peer(vexary, "grype", "db", "import", "vulnerability.db")

    peer(vexary, "grype", "sbom:next.json", "--vex", "vex.json")

    (vexary.folder / "broken.json").write_text((vexary.folder / "vex.json").read_text().replace('"@id"', "@id"))
    with pytest.raises(AssertionError, match="(?i)vex"):
        peer(vexary, "grype", "sbom:next.json", "--vex", "broken.json")


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize(
    "options",
    # The separator, the quotation mark, the encoding, the first line, the formats and the locale.
    ["44,34,76,1,,1033", "59,34,1,1,,1031", "9,34,65535,1,,1041", "59,34,76,1,,1036,true"],
    ids=["english-utf-8", "german-windows-1252", "japanese-utf-16", "french-all-quoted"],
)
def test_a_sheet_comes_back_from_libreoffice(vexary, fleet, options):
    note = 'Geprüft; "nie" benutzt, 1,5 %'
    report = vexary("audit", *fleet[:3], "--format", "csv", status=1)
    rows = list(csv.DictReader(report.splitlines()))
    rows[0] |= {"status": "Not affected", "justification": "component_not_present", "note": note}
    with open(vexary.folder / "sheet.csv", "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)

    target = f"csv:Text - txt - csv (StarCalc):{options}"
    peer(vexary, "soffice", "--headless", "--infilter=CSV:44,34,76", "--convert-to", "ods", "sheet.csv")
    peer(vexary, "soffice", "--headless", "--convert-to", target, "--outdir", "saved", "sheet.ods")
    vexary("triage", *fleet, "--from", "saved/sheet.csv")

    [statement] = json.loads((vexary.folder / "vex.json").read_text())["statements"]
    assert (statement["status"], statement["impact_statement"]) == ("not_affected", note)


def test_the_picture_is_made_from_the_real_binary(vexary, fleet):
    script = PROJECT / "scripts/triage_picture.py"
    peer(vexary, sys.executable, script, "--to", "view.svg", vexary.binary, *fleet[:3])
    assert FIRST in (vexary.folder / "view.svg").read_text()
