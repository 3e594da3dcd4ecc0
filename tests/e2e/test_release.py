"""A release's archive and wheel, installed outside the checkout with no Rust on the path.

VEXARY_RELEASE names the folder that scripts/release/build.py wrote.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import jsonschema
import pytest
from conftest import PROJECT, Vexary, served
from referencing import Registry, Resource
from serving import REGISTRY, publish

AUDIT = ["audit", "examples/sbom.cdx.json", "--format", "json"]
VERDICTS = {"CVE-2099-1001": "not_affected", "CVE-2099-1002": "untriaged"}


@pytest.fixture(scope="module")
def release() -> Path:
    if "VEXARY_RELEASE" not in os.environ:
        pytest.skip("needs a release")
    return Path(os.environ["VEXARY_RELEASE"]).resolve()


def only(folder: Path, pattern: str) -> Path:
    [path] = folder.glob(pattern)
    return path


@pytest.fixture
def unpacked(release: Path, tmp_path: Path) -> Path:
    with tarfile.open(only(release, "*.tar.gz")) as archive:
        archive.extractall(tmp_path / "unpacked", filter="data")
    return only(tmp_path / "unpacked", "*")


@pytest.fixture
def bare(tmp_path: Path) -> dict[str, str]:
    """A new user's environment, with nothing at all on the path."""
    return {"HOME": str(tmp_path / "home"), "PATH": str(tmp_path / "bin"), "VEXARY_NO_DEFAULT_SOURCES": "1"}


def assert_audits(command: list[str | Path], folder: Path, env: dict[str, str], source="examples/registry") -> None:
    run = subprocess.run([*command, *AUDIT, "--source", source], cwd=folder, env=env, capture_output=True, text=True)
    assert run.returncode == 1, run.stderr
    findings = json.loads(run.stdout)["inputs"][0]["findings"]
    assert {finding["id"]: finding["status"] for finding in findings} == VERDICTS


def test_the_checksums_cover_the_archive_the_wheel_and_the_sbom(release: Path) -> None:
    checked = subprocess.check_output(["sha256sum", "--check", "--strict", "SHA256SUMS"], cwd=release, text=True)
    names = [only(release, pattern).name for pattern in ("*.tar.gz", "*.whl", "*.cdx.json")]
    assert checked.splitlines() == [f"{name}: OK" for name in names]


def test_the_archive_audits_its_example(unpacked: Path, bare: dict[str, str]) -> None:
    assert_audits([unpacked / "vexary"], unpacked, bare)


def test_the_archive_has_completions_man_pages_and_licences(unpacked: Path) -> None:
    script = f"source {unpacked}/completions/vexary.bash && complete -p vexary"
    assert "-F _vexary" in subprocess.check_output(["bash", "-c", script], text=True)
    assert (unpacked / "completions/_vexary").read_text().startswith("#compdef vexary")
    assert "complete -c vexary" in (unpacked / "completions/vexary.fish").read_text()

    assert r"\-\-fail\-on" in (unpacked / "man/man1/vexary-audit.1").read_text()
    assert (unpacked / "LICENSE-MIT").read_text() == (PROJECT / "LICENSE-MIT").read_text()
    assert "serde_json " in (unpacked / "THIRD-PARTY.txt").read_text()


def test_the_wheel_and_the_archive_hold_one_program_and_one_sbom(release: Path, unpacked: Path) -> None:
    with zipfile.ZipFile(only(release, "*.whl")) as wheel:
        files = {Path(name).name: wheel.read(name) for name in wheel.namelist()}
    sbom = only(release, "*.cdx.json")

    assert files["vexary"] == (unpacked / "vexary").read_bytes()
    assert files[sbom.name] == sbom.read_bytes() == (unpacked / "vexary.cdx.json").read_bytes()


def test_pipx_installs_the_wheel(release: Path, unpacked: Path, bare: dict[str, str]) -> None:
    env = bare | {"PIPX_BIN_DIR": bare["PATH"], "PIP_NO_INDEX": "1", "UV_OFFLINE": "1"}
    subprocess.run([sys.executable, "-m", "pipx", "install", only(release, "*.whl")], env=env, check=True)
    assert_audits(["vexary"], unpacked, bare)


def test_uvx_runs_the_wheel(release: Path, unpacked: Path, bare: dict[str, str]) -> None:
    uvx = [shutil.which("uvx"), "--offline", "--python", sys.executable, "--from", only(release, "*.whl"), "vexary"]
    assert_audits(uvx, unpacked, bare)


@pytest.mark.parametrize("platform", ["manylinux2014", "musllinux_1_1"])
def test_pip_takes_the_wheel_for_old_glibc_and_for_musl(release: Path, tmp_path: Path, platform: str) -> None:
    options = ["--no-index", "--no-deps", "--python-version", "3.8", "--platform", f"{platform}_{os.uname().machine}"]
    command = [sys.executable, "-m", "pip", "install", *options, "--target", tmp_path, only(release, "*.whl")]
    subprocess.run(command, check=True)
    assert (tmp_path / "bin/vexary").is_file()


def test_the_program_needs_no_loader_and_no_library(unpacked: Path) -> None:
    headers = subprocess.check_output(["readelf", "--program-headers", "--dynamic", unpacked / "vexary"], text=True)
    assert "LOAD" in headers and "INTERP" not in headers and "NEEDED" not in headers


@pytest.fixture
def chroot(unpacked: Path) -> list[str | Path]:
    """The command that runs Vexary on a system that has only the archive's files and the random devices."""
    if os.geteuid() != 0:
        pytest.skip("chroot needs root")

    (unpacked / "dev").mkdir()
    for name in ("dev/random", "dev/urandom"):
        device = Path("/", name).stat()
        os.mknod(unpacked / name, device.st_mode, device.st_rdev)
    return [shutil.which("chroot", path=f"{os.environ['PATH']}:/usr/sbin"), unpacked, "/vexary"]


def test_the_program_runs_on_an_empty_system(chroot: list, unpacked: Path, bare: dict[str, str]) -> None:
    assert_audits(chroot, unpacked, bare)


def test_names_resolve_without_the_hosts_modules(chroot: list, unpacked: Path, bare: dict, vexary: Vexary) -> None:
    (unpacked / "etc/ssl/certs").mkdir(parents=True)
    shutil.copy("/etc/ssl/certs/ca-certificates.crt", unpacked / "etc/ssl/certs")
    (unpacked / "etc/hosts").write_text("127.0.0.1 localhost\n")
    (unpacked / "etc/nsswitch.conf").write_text("hosts: myhostname\n")

    with served(vexary.folder / "site") as url:
        url = url.replace("127.0.0.1", "localhost")
        publish(vexary, url, REGISTRY)
        assert_audits(chroot, unpacked, bare, source=url)


def test_the_sbom_lists_what_is_linked_and_vexary_reads_it(release: Path, vexary: Vexary) -> None:
    path = only(release, "*.cdx.json")
    sbom = json.loads(path.read_text())
    names = {component["name"] for component in sbom["components"]}
    assert {"clap", "mlua", "rustls", "sigstore-verify"} <= names
    assert not {"insta", "proptest", "serde_derive", "cc"} & names
    assert str(PROJECT) not in path.read_text()

    reached = {purl for node in sbom["dependencies"] for purl in node["dependsOn"]}
    assert reached == {component["purl"] for component in sbom["components"]}

    listed = vexary("packages", path)
    assert all(name in listed for name in names)


def test_the_sbom_is_valid_cyclonedx(release: Path, corpus: Path) -> None:
    schemas = [json.loads((corpus / f"schemas/{name}.schema.json").read_text()) for name in ("bom-1.6", "spdx")]
    registry = Registry().with_resources((schema["$id"], Resource.from_contents(schema)) for schema in schemas)
    jsonschema.validate(json.loads(only(release, "*.cdx.json").read_text()), schemas[0], registry=registry)


def test_the_training_of_a_profile_guided_build_runs(unpacked: Path) -> None:
    env = os.environ | {"PATH": f"{unpacked}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run([sys.executable, PROJECT / "bench/training.py"], env=env, check=True)
