"""The Action, the pre-commit hooks, the Containerfile and the GitLab recipe, with a release on loopback."""

import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import yaml
from conftest import PROJECT, Download, Vexary
from serving import REGISTRY, SBOM

ACTION = yaml.safe_load((PROJECT / "action.yml").read_text())
OTHER_HASH = "0" * 64


@pytest.fixture
def checkout(vexary: Vexary) -> Path:
    """A user's repository. Its SBOM has one high finding that is open, and a critical one that is cleared."""
    folder = vexary.folder / "checkout"
    (folder / "my app").mkdir(parents=True)
    shutil.copy(SBOM, folder / "my app")
    shutil.copytree(REGISTRY / "vex", folder / "vex")
    (folder / "ci.toml").write_text(f'version = 1\n[[source]]\nname = "vendor"\nlocation = "{REGISTRY}"\n')
    return folder


class Runner:
    """Runs the Action's shell steps as GitHub would, and passes over the steps that use other actions."""

    def __init__(self, vexary: Vexary, checkout: Path, download: Download) -> None:
        self.checkout = checkout
        self.temp = Path(tempfile.mkdtemp(dir=vexary.folder))
        self.inputs = {name: entry.get("default", "") for name, entry in ACTION["inputs"].items()}
        self.inputs |= {"url": download.url, "sha256": download.sha256, "config": "ci.toml"}
        self.log = ""

        self.env = vexary.env | {"GITHUB_ACTION_PATH": str(PROJECT), "RUNNER_TEMP": str(self.temp)}
        del self.env["VEXARY_HOME"]
        for name in ("GITHUB_ENV", "GITHUB_OUTPUT", "GITHUB_PATH", "GITHUB_STEP_SUMMARY"):
            (self.temp / name).touch()
            self.env[name] = str(self.temp / name)

    def read(self, name: str) -> str:
        return (self.temp / name).read_text()

    def pairs(self, name: str) -> dict[str, str]:
        return dict(line.split("=", 1) for line in self.read(name).splitlines())

    def run(self, inputs: dict[str, str]) -> int:
        self.inputs |= inputs
        for step in ACTION["runs"]["steps"]:
            if "run" in step and (status := self.run_step(step)):
                return status
        return 0

    def run_step(self, step: dict) -> int:
        context = {f"inputs.{name}": value for name, value in self.inputs.items()}
        context |= {f"steps.audit.outputs.{name}": value for name, value in self.pairs("GITHUB_OUTPUT").items()}

        env = self.env | self.pairs("GITHUB_ENV")
        env |= {name: context[value.strip("${ }")] for name, value in step["env"].items()}
        env["PATH"] = ":".join([*self.read("GITHUB_PATH").splitlines(), env["PATH"]])

        command = ["bash", "-eo", "pipefail", "-c", step["run"]]
        done = subprocess.run(command, cwd=self.checkout, env=env, capture_output=True, text=True)
        self.log += done.stdout + done.stderr
        return done.returncode

    def alerts(self) -> list[str]:
        sarif = json.loads(Path(self.pairs("GITHUB_OUTPUT")["sarif"]).read_text())
        return [result["ruleId"] for result in sarif["runs"][0]["results"]]


@pytest.fixture
def runner(vexary: Vexary, checkout: Path, download: Download) -> Runner:
    return Runner(vexary, checkout, download)


@pytest.mark.parametrize(
    ("inputs", "status"),
    [
        ({}, 1),
        ({"fail-on": "critical"}, 0),
        ({"paths": "\n  my app/sbom.cdx.json \n\n", "vex": "vex\n", "fail-on": "high"}, 1),
        ({"options": "--offline\n--fail-on  critical"}, 0),
    ],
)
def test_the_action_reports_and_then_gates(runner: Runner, inputs: dict[str, str], status: int) -> None:
    assert runner.run(inputs) == status, runner.log
    assert "CVE-2099-1002" in runner.read("GITHUB_STEP_SUMMARY")
    assert runner.alerts() == ["CVE-2099-1002"]
    assert any(Path(runner.pairs("GITHUB_ENV")["VEXARY_HOME"]).iterdir())


@pytest.mark.parametrize("inputs", [{"paths": "missing.json"}, {"fail-on": "severe"}, {"vex": "missing"}])
def test_an_audit_that_cannot_be_done_fails_with_nothing_to_upload(runner: Runner, inputs: dict[str, str]) -> None:
    assert runner.run(inputs) == 2
    assert runner.pairs("GITHUB_OUTPUT") == {"status": "2"}
    assert "could not finish" in runner.read("GITHUB_STEP_SUMMARY")


@pytest.mark.parametrize(
    ("inputs", "message"),
    [({"sha256": OTHER_HASH}, f"not {OTHER_HASH}"), ({"sha256": ""}, "64 hexadecimal"), ({"url": ""}, "url is empty")],
)
def test_the_action_unpacks_nothing_that_it_has_not_checked(runner: Runner, inputs: dict, message: str) -> None:
    assert runner.run(inputs) == 2
    assert message in runner.log
    assert not list(runner.temp.glob("*/vexary"))


def test_the_action_says_when_the_archive_is_not_there(runner: Runner, download: Download) -> None:
    assert runner.run({"url": f"{download.url}.missing"}) == 2
    assert "404" in runner.log and "could not be fetched" in runner.log


def shell(script: str, folder: Path, env: dict[str, str], download: Download) -> int:
    env = env | {"VEXARY_URL": download.url, "VEXARY_SHA256": download.sha256}
    return subprocess.run(["sh", "-ec", script], cwd=folder, env=env).returncode


def test_the_containerfile_installs_only_the_archive_that_was_named(vexary: Vexary, download: Download) -> None:
    instructions = (PROJECT / "Containerfile").read_text().replace("\\\n", "")
    [script] = re.findall(r"^RUN (curl .*)", instructions, re.MULTILINE)
    program = vexary.folder / "vexary"

    assert shell(script, vexary.folder, vexary.env, Download(download.url, OTHER_HASH)) != 0
    assert not program.exists()

    assert shell(script, vexary.folder, vexary.env, download) == 0
    assert subprocess.check_output([program, "--version"], text=True) == vexary("--version")


def test_the_gitlab_recipe_keeps_a_report_and_fails(vexary: Vexary, checkout: Path, download: Download) -> None:
    [recipe] = re.findall(r"^```yaml\n(audit:.*?)^```", (PROJECT / "docs/ci.md").read_text(), re.DOTALL | re.MULTILINE)
    script = "\n".join(yaml.safe_load(recipe)["audit"]["script"])
    vexary("source", "add", "vendor", REGISTRY)
    env = vexary.env | {"TMPDIR": str(vexary.folder)}

    assert shell(script, checkout, env, Download(download.url, OTHER_HASH)) != 0
    assert not (checkout / "vexary.html").exists()

    assert shell(script, checkout, env, download) == 1
    assert "CVE-2099-1002" in (checkout / "vexary.html").read_text()


def try_hook(vexary: Vexary, hook: str, folder: Path, *arguments: str) -> subprocess.CompletedProcess:
    """Runs pre-commit in the folder, with the hook taken from a repository that has our list of them."""
    hooks = Path(tempfile.mkdtemp(dir=vexary.folder))
    shutil.copy(PROJECT / ".pre-commit-hooks.yaml", hooks)
    for repository in (hooks, folder):
        script = "git init; git add .; git -c user.name=A -c user.email=a@example.com commit --allow-empty -m Start"
        subprocess.run(["sh", "-ec", script], cwd=repository, check=True)

    config = hooks / "config.yaml"
    entry = {"repo": str(hooks), "rev": "HEAD", "hooks": [{"id": hook, "args": list(arguments)}]}
    config.write_text(yaml.safe_dump({"repos": [entry]}))

    env = vexary.env | {"PRE_COMMIT_HOME": str(vexary.folder / "pre-commit")}
    env["PATH"] = f"{Path(vexary.binary).parent}:{env['PATH']}"
    command = ["pre-commit", "run", "--config", config]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


def test_the_audit_hook_refuses_a_commit_that_fails_the_gate(vexary: Vexary, checkout: Path) -> None:
    refused = try_hook(vexary, "vexary-audit", checkout, "--config=ci.toml")
    assert refused.returncode == 1 and "CVE-2099-1002" in refused.stdout

    passed = try_hook(vexary, "vexary-audit", checkout, "--config=ci.toml", "--fail-on=critical")
    assert passed.returncode == 0 and "Passed" in passed.stdout


def test_the_check_hook_refuses_a_broken_advisory(vexary: Vexary) -> None:
    registry = shutil.copytree(REGISTRY, vexary.folder / "registry")
    assert "Passed" in try_hook(vexary, "vexary-check", registry).stdout

    (registry / "advisories/EX-2026-0001.sec.yaml").write_text("id: [")
    refused = try_hook(vexary, "vexary-check", registry)
    assert refused.returncode == 1 and "EX-2026-0001.sec.yaml" in refused.stdout
