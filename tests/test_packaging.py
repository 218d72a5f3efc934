"""netforecast works once installed, far from this checkout. These tests fetch packages as any install does."""

import csv
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.harness import lacking, local_kafka, need

ROOT = Path(__file__).parents[1]
pytestmark = [pytest.mark.kafka, pytest.mark.timeout(1200)]


def run(*command, cwd):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=variables, capture_output=True, text=True)
    if "Retrying" in done.stderr and "No matching distribution" in done.stderr:
        lacking("no package index can be reached")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the working tree, with only the files that the Dockerfile copies."""
    folder = tmp_path_factory.mktemp("repository")
    for name in [".gitignore", *re.findall(r"^!(.*)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)]:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    git = [need("git"), "-c", "user.name=test", "-c", "user.email=test@example.test", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Release"]):
        run(*git, *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The bin folder of a new environment. It has only what an install brings, so an undeclared dependency shows."""
    folder = tmp_path_factory.mktemp("environment")
    local_kafka(folder)  # Skips where the demo could have no broker.
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin"


def install(programs, requirement):
    run(programs / "pip", "uninstall", "--yes", "netforecast", cwd=programs)
    run(programs / "pip", "install", "--no-compile", f"netforecast[broker] @ {requirement}", cwd=programs)


def check_that_it_works(programs, folder):
    package = Path(
        run(programs / "python", "-c", "import netforecast; print(netforecast.__file__)", cwd=folder).strip()
    )
    assert package.is_relative_to(programs.parent)

    (folder / "forecasts.csv").write_text("item,start,quantity\ntable,2019-01-01,350\n")
    (folder / "orders.csv").write_text("order_id,item,due,quantity\nSO-1,table,2019-01-20,130\n")
    run(programs / "netforecast", "plan", ".", "--today", "2019-01-15", "--out", "out", cwd=folder)
    assert [row["net"] for row in csv.DictReader((folder / "out/net_forecast.csv").read_text().splitlines())] == ["220"]

    run(programs / "python", "-c", "from netforecast import *; import netforecast.web.server", cwd=folder)
    assert re.search(r"square table\D+0\D+0\D+0\D+320", run(programs / "netforecast", "demo", cwd=folder))


def test_the_wheel_holds_every_file_and_works(repository, programs, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", repository, cwd=tmp_path)
    [wheel] = (tmp_path / "dist").glob("*.whl")
    tracked = run("git", "ls-files", "streams", "schemas", cwd=repository).splitlines()
    wanted = {
        name.removeprefix("streams/") if name.startswith("streams/") else f"netforecast/{name}" for name in tracked
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if name.startswith("netforecast/")} == wanted
        assert any(name.endswith("/LICENSE") for name in archive.namelist())
    install(programs, wheel.as_uri())
    check_that_it_works(programs, tmp_path)


def test_an_install_from_a_git_url_works(repository, programs, tmp_path):
    install(programs, f"git+file://localhost{repository}")
    check_that_it_works(programs, tmp_path)
