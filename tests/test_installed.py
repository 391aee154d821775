"""Tripbench as a user gets it: installed outside the checkout."""

import subprocess
import sys
import tarfile
import zipfile

import pytest

from tests.support.tools import ROOT, need_program

pytestmark = pytest.mark.system


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.timeout(900)
def test_the_wheel_that_the_sdist_builds_holds_every_file(tmp_path):
    need_program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    clone, built = tmp_path / "clone", tmp_path / "dist"
    run("git", "clone", "--quiet", ROOT, clone)
    tracked = set(run("git", "ls-files", cwd=clone).splitlines())
    (clone / "private-plant.yaml").touch()
    run(sys.executable, "-m", "build", "--outdir", built, clone)
    with tarfile.open(next(built.glob("*.tar.gz"))) as sdist:
        sources = {name.partition("/")[2] for name in sdist.getnames()}
    assert sources - tracked == {"PKG-INFO"}
    assert tracked - sources <= {".gitattributes"}
    with zipfile.ZipFile(next(built.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    package = {name.removeprefix("src/") for name in tracked if name.startswith("src/")}
    assert packed == package | {f"tripbench/{name}" for name in tracked if name.startswith("configs/")}


@pytest.mark.timeout(900)
def test_the_demo_runs_from_a_git_url(tmp_path):
    """pip builds a wheel from the clone, so this also shows that the wheel holds all that is needed."""
    need_program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run(sys.executable, "-m", "venv", tmp_path / "env")
    programs = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    run(
        programs / "python",
        "-m",
        "pip",
        "install",
        "--no-compile",
        "-c",
        ROOT / "constraints.txt",
        f"git+{ROOT.as_uri()}",
    )
    told = run(programs / "tripbench", "demo", cwd=tmp_path)
    assert "rose from 3.00e-06" in told
    report = (tmp_path / "tripbench-demo" / "report.html").read_text("utf-8")
    assert "FAIL" in report
    assert "<svg" in report
