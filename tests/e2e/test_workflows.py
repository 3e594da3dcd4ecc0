"""The GitHub workflows that we ship pass their linters, and the one that `init` writes runs against a local remote."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import yaml
from conftest import PROJECT, Download, Vexary

ROUTER = "pkg:golang/example.com/router@v0.9.1"
CLEARANCE = "vex/router.openvex.json"

# Stands in for GitHub's Pages API: a build that is asked for takes the tip of gh-pages.
GH = """#!/bin/sh
case "$*" in
"api --method POST repos/team/registry/pages/builds") git --git-dir "$REMOTE" rev-parse gh-pages > "$REMOTE/built" ;;
"api repos/team/registry/pages/builds/latest "*) echo "$(cat "$REMOTE/built") $BUILD_STATUS" ;;
*) exit 1 ;;
esac
"""


def shipped_workflows() -> dict[str, str]:
    """Those under .github, and the yaml blocks of the docs that are whole workflows."""
    workflows = {path.name: path.read_text() for path in PROJECT.glob(".github/workflows/*.y*ml")}
    for page in [*PROJECT.glob("*.md"), *PROJECT.glob("docs/**/*.md")]:
        blocks = re.findall(r"^```ya?ml\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
        for number, block in enumerate(blocks, 1):
            if re.search(r"^jobs:", block, re.MULTILINE) and re.search(r"^on:", block, re.MULTILINE):
                workflows[f"{page.name}-{number}"] = block
    return workflows


def lint(workflow: str, folder: Path) -> None:
    path = folder / ".github/workflows/workflow.yml"
    path.parent.mkdir(parents=True)
    # With our Action at hand, actionlint checks the inputs that a recipe gives it.
    path.write_text(workflow.replace("OWNER/vexary@COMMIT", "./"))
    shutil.copy(PROJECT / "action.yml", folder)
    (folder / ".git").mkdir()

    for linter in (["actionlint"], ["zizmor", "--offline", "--strict-collection", "action.yml"]):
        run = subprocess.run([*linter, path], cwd=folder, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("name", sorted(shipped_workflows()))
def test_a_shipped_workflow_passes_the_linters(name: str, tmp_path: Path) -> None:
    lint(shipped_workflows()[name], tmp_path)


def test_the_workflow_that_init_writes_passes_the_linters(vexary: Vexary) -> None:
    vexary("init", "team")
    lint((vexary.folder / "team/ci/vexary.yml").read_text(), vexary.folder)


class Forge:
    """A bare repository with the example registry on main, and a runner for the workflow's shell steps."""

    def __init__(self, vexary: Vexary, download: Download) -> None:
        self.vexary = vexary
        self.download = download
        self.remote = vexary.folder / "remote.git"
        self.author = vexary.folder / "author"
        self.build_status = "built"
        self.env = vexary.env | {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}

        self.key = vexary("key", "generate", "key.pem").strip()
        vexary("init", "scaffold")
        self.jobs = yaml.safe_load((vexary.folder / "scaffold/ci/vexary.yml").read_text())["jobs"]

        self.tools = vexary.folder / "tools"
        self.tools.mkdir()
        (self.tools / "gh").write_text(GH)
        (self.tools / "gh").chmod(0o755)

        shutil.copytree(PROJECT / "examples/registry", self.author)
        self.git(vexary.folder, "init", "--bare", "--initial-branch", "main", self.remote)
        self.git(self.author, "init", "--initial-branch", "main")

    def git(self, folder: Path, *arguments: str | Path) -> str:
        command = ["git", "-c", "user.name=Author", "-c", "user.email=author@example.com", *arguments]
        return subprocess.check_output(command, cwd=folder, env=self.env, text=True).strip()

    def push(self) -> str:
        self.git(self.author, "add", "--all")
        self.git(self.author, "commit", "--message", "Change the registry")
        self.git(self.author, "push", self.remote, "main")
        return self.tip("main")

    def tip(self, branch: str) -> str:
        return self.git(self.remote, "rev-parse", branch)

    def run(self, commit: str) -> list[str]:
        """Runs every job as for a push of this commit, and returns the names of those that failed."""
        return [name for name, job in self.jobs.items() if not self.run_job(job, commit)]

    def run_job(self, job: dict, commit: str) -> bool:
        temp = Path(tempfile.mkdtemp(dir=self.vexary.folder))
        checkout = self.check_out(commit, temp / "checkout")
        output = temp / "output"
        output.touch()
        path = temp / "path"
        path.write_text(f"{self.tools}\n")

        for step in job["steps"]:
            context = self.context(output)
            is_skipped = "steps.publish" in step.get("if", "") and not context["steps.publish.outputs.commit"]
            if "run" not in step or is_skipped:
                continue

            env = self.env | {name: context[value.strip("${ }")] for name, value in step.get("env", {}).items()}
            env |= {"PATH": ":".join([*path.read_text().splitlines(), env["PATH"]]), "GITHUB_PATH": str(path)}
            env |= {"RUNNER_TEMP": str(temp), "GITHUB_OUTPUT": str(output)}
            env |= {"GITHUB_ACTOR": "author", "GITHUB_REPOSITORY": "team/registry"}
            env |= {"REMOTE": str(self.remote), "BUILD_STATUS": self.build_status}
            if subprocess.run(["bash", "-ec", step["run"]], cwd=checkout, env=env, timeout=300).returncode != 0:
                return False
        return True

    def check_out(self, commit: str, folder: Path) -> Path:
        """Like actions/checkout, this fetches one commit and calls it main, however old it is."""
        self.git(self.vexary.folder, "init", folder)
        self.git(folder, "remote", "add", "origin", self.remote.as_uri())
        self.git(folder, "fetch", "--depth", "1", "origin", f"+{commit}:refs/remotes/origin/main")
        self.git(folder, "checkout", "-B", "main", "refs/remotes/origin/main")
        return folder

    def context(self, output: Path) -> dict[str, str]:
        return {
            "github.token": "token",
            "secrets.VEXARY_SIGNING_KEY": (self.vexary.folder / "key.pem").read_text(),
            "steps.publish.outputs.commit": output.read_text().strip().removeprefix("commit="),
            "vars.BASE_URL": "https://vex.example.com",
            "vars.VEXARY_SHA256": self.download.sha256,
            "vars.VEXARY_URL": self.download.url,
        }

    def site(self) -> Path:
        """A verified copy of gh-pages."""
        folder = Path(tempfile.mkdtemp(dir=self.vexary.folder))
        self.git(folder, "clone", "--branch", "gh-pages", self.remote, ".")
        self.vexary("verify", folder, "--key", self.key)
        return folder

    def status(self) -> str:
        report = json.loads(self.vexary("audit", ROUTER, "--source", self.site(), "-f", "json", "--fail-on", "never"))
        return report["inputs"][0]["findings"][0]["status"]


@pytest.fixture
def forge(vexary: Vexary, download: Download) -> Forge:
    return Forge(vexary, download)


@pytest.mark.parametrize("sha256", ["0" * 64, ""])
def test_an_archive_with_another_hash_publishes_nothing(forge: Forge, sha256: str) -> None:
    forge.download = Download(forge.download.url, sha256)
    assert forge.run(forge.push()) == ["check", "publish"]
    assert forge.git(forge.remote, "branch", "--list", "gh-pages") == ""


def test_a_run_on_an_old_commit_publishes_nothing(forge: Forge) -> None:
    statement = {"vulnerability": {"name": "CVE-2099-1002"}, "products": [{"@id": ROUTER}], "status": "fixed"}
    document = json.loads((forge.author / "vex/backup.openvex.json").read_text())
    document |= {"@id": "https://example.com/router", "statements": [statement]}
    (forge.author / CLEARANCE).write_text(json.dumps(document))
    old = forge.push()
    assert forge.run(old) == []
    assert forge.status() == "fixed"

    (forge.author / CLEARANCE).unlink()
    assert forge.run(forge.push()) == []
    published = forge.tip("gh-pages")

    assert forge.run(old) == []
    assert forge.status() == "untriaged"
    assert forge.tip("gh-pages") == published


def test_each_renewal_is_deployed_and_a_failed_build_fails_the_run(forge: Forge) -> None:
    commit = forge.push()
    for version in (1, 2):
        assert forge.run(commit) == []
        assert (forge.remote / "built").read_text().strip() == forge.tip("gh-pages")

        site = forge.site()
        assert json.loads((site / "vexary.json").read_text())["index_version"] == version
        assert (site / ".nojekyll").exists() and (site / ".well-known/vex-repository.json").exists()

    forge.build_status = "errored"
    assert forge.run(commit) == ["publish"]


def test_main_keeps_the_commit_that_its_author_made(forge: Forge, vexary: Vexary) -> None:
    draft = ["--purl", "pkg:npm/app", "--summary", "Leak", "--range", "<1.5.0", "--severity", "low"]
    subprocess.run([vexary.binary, "advisory", "new", *draft], cwd=forge.author, env=vexary.env, check=True)
    commit = forge.push()

    failed = forge.run(commit)
    assert forge.tip("main") == commit
    assert failed == ["check"]
    vexary("audit", "pkg:npm/app@1.0.0", "--source", forge.site(), "--fail-on", "low", status=1)


@pytest.fixture
def draft(vexary: Vexary):
    """Runs the release workflow's last step on two platforms' files, and returns what `gh` was given, if anything."""
    for target in ("x86_64-unknown-linux-gnu", "aarch64-apple-darwin"):
        folder = vexary.folder / "platforms" / target
        folder.mkdir(parents=True)
        (folder / f"vexary-1.2.0-{target}.tar.gz").write_text(target)
        subprocess.run("sha256sum vexary-* > SHA256SUMS", shell=True, cwd=folder, check=True)

    def run(tag: str) -> list[str]:
        workflow = yaml.safe_load((PROJECT / ".github/workflows/release.yml").read_text())
        script = 'gh() { echo "$@" >&3; }; exec 3>&1 >&2\n' + workflow["jobs"]["draft"]["steps"][-1]["run"]
        env = vexary.env | {"GITHUB_REF_NAME": tag, "GITHUB_REPOSITORY": "team/vexary"}
        done = subprocess.run(["bash", "-ec", script], cwd=vexary.folder, env=env, stdout=subprocess.PIPE, text=True)
        assert (done.returncode == 0) == bool(done.stdout)
        return done.stdout.split()

    return run


def test_a_draft_has_every_platform_and_one_list_of_checksums(draft, vexary: Vexary) -> None:
    arguments = draft("v1.2.0")
    assert arguments[:3] == ["release", "create", "v1.2.0"] and "--draft" in arguments

    listed = (vexary.folder / "release/SHA256SUMS").read_text().split()[1::2]
    assert len(listed) == 2
    assert {Path(word).name for word in arguments if word.startswith("./")} == {"SHA256SUMS", *listed}


def test_a_tag_of_another_version_gets_no_draft(draft) -> None:
    assert draft("v1.2") == []


def test_a_damaged_file_gets_no_draft(draft, vexary: Vexary) -> None:
    next(vexary.folder.glob("platforms/*/*.tar.gz")).write_text("damaged")
    assert draft("v1.2.0") == []
