"""Beatlaw works installed away from its checkout, with nothing but what the wheel holds."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("engine/beatlaw", "features/beatlaw_features", "rulesets/beatlaw_rulesets")
# The dependencies are this environment's, so nothing is fetched.
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_under(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in files if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("beatlaw-*.whl"))


def test_the_demo_runs_from_a_wheel(wheel, tmp_path):
    site = tmp_path / "site"
    call(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, wheel)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "bin",
        *(Path(package).name for package in PACKAGES),
    }
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert str(site) in call(sys.executable, "-c", "import beatlaw; print(beatlaw)", **options)

    printed = call(sys.executable, site / "bin" / "beatlaw", "demo", **options)

    assert "Episode 1: st in lead 0" in printed
    assert (tmp_path / printed.split()[-1]).read_text(encoding="utf-8").startswith("<!")


@pytest.mark.skipif(
    not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs a git checkout"
)
def test_a_git_url_installs_every_committed_file(tmp_path):
    call(*PIP, "install", *OFFLINE, "--no-compile", "--target", tmp_path, f"git+{ROOT.as_uri()}")
    for package in PACKAGES:
        committed = call("git", "ls-tree", "-r", "--name-only", f"HEAD:{package}", cwd=ROOT)
        assert files_under(tmp_path / Path(package).name) == set(map(Path, committed.splitlines()))


def test_importing_loads_nothing_heavy():
    code = "import beatlaw, beatlaw_features, sys; beatlaw.load_rules(); print(*sys.modules)"
    assert not {"numpy", "pandas", "scipy"} & set(call(sys.executable, "-c", code).split())
