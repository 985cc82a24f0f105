"""The package as a user installs it: away from the checkout, where its links lead nowhere."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = ("setup.cfg", "pyproject.toml", "README.md", "LICENSE", "modules", "share", "descriptions")
BY_PRODUCTS = shutil.ignore_patterns("__pycache__", "*.egg-info", ".*")
COMMANDS = {"scpt", "scptpick", "scptazi", "scptmon", "scptloc"}


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def pip(verb, *arguments):
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check")
    call(sys.executable, "-m", "pip", verb, *offline, *arguments)


def build_wheel(checkout):
    pip("wheel", "--wheel-dir", checkout.parent, checkout)
    return next(checkout.parent.glob("*.whl"))


def package_files(folder):
    """Return what is in the packages under a folder, through their links."""
    return {
        str(Path(parent, name).relative_to(folder)): Path(parent, name).read_bytes()
        for parent, _, names in os.walk(folder, followlinks=True)
        for name in names
        if "__pycache__" not in parent and not parent.endswith(("-info", "/bin", "/licenses"))
    }


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "checkout"
    folder.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=BY_PRODUCTS)
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def test_the_wheel_holds_every_file_of_the_packages(checkout):
    expected = package_files(checkout / "modules")
    with zipfile.ZipFile(build_wheel(checkout)) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected.keys()
    for folder in ("scpt/share/", "scpt/descriptions/", "scpt/analysis/weights/", "scptdesk/web/static/"):
        assert any(name.startswith(folder) for name in expected), folder


def test_a_wheel_and_a_git_url_install_the_same_and_the_demo_runs_from_there(checkout, tmp_path):
    git = ("git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@localhost")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "--message", "Test"]):
        call(*git, *step)
    from_git, from_wheel, elsewhere = (tmp_path / name for name in ("git", "wheel", "elsewhere"))
    pip("install", "--no-compile", "--target", from_git, f"git+{checkout.as_uri()}")
    pip("install", "--no-compile", "--target", from_wheel, build_wheel(checkout))
    shutil.rmtree(checkout)
    assert package_files(from_git) == package_files(from_wheel)
    assert {path.name for path in (from_wheel / "bin").iterdir()} == COMMANDS

    elsewhere.mkdir()
    there = {"cwd": elsewhere, "env": os.environ | {"PYTHONPATH": str(from_wheel)}}
    assert str(from_wheel) in call(sys.executable, "-c", "import scpt; print(scpt.__file__)", **there)
    assert "ALERT" in call(from_wheel / "bin/scpt", "demo", **there)
    assert list(elsewhere.rglob("*.html"))
