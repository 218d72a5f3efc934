import os
import subprocess
import sys

import psutil
import pytest

from netforecast.batch.parallel import processes_for
from tests.harness import run_cli, wait_for
from tests.system.business import busy_author, write_input


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    folder, act = tmp_path_factory.mktemp("plan") / "in", busy_author("side by side", items=40).act(size=900)
    write_input(folder, act.opening + act.records, [])
    return folder


def plan(given, out, *lines):
    """In two processes and many chunks, after those lines have run."""
    script = [
        "import os, signal, netforecast.cli, netforecast.batch.item_chunks as chunks",
        "chunks._FACTS_A_CHUNK, chunks._SWEEP = 50, 70",
        *lines,
        "netforecast.cli.main()",
    ]
    command = [sys.executable, "-c", "\n".join(script), "plan", given, "--out", out, "--processes", "2"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def at_the_first_chunk(statement):
    return (
        "import multiprocessing, netforecast.cli.commands.plan as plan",
        "write = plan.write_csv_parts",
        "def interrupted(parts):",
        "    yield next(parts)",
        f"    {statement}",
        "    yield from parts",
        "plan.write_csv_parts = lambda out, parts, beside: write(out, interrupted(parts), beside)",
    )


def test_several_processes_write_the_very_bytes_that_one_does(given, tmp_path):
    one = run_cli("plan", given, "--out", tmp_path / "one", "--processes", 1, status=0)
    assert plan(given, tmp_path / "two").communicate()[1] == one.stderr.replace(f"{os.sep}one:", f"{os.sep}two:")
    for path in (tmp_path / "one").iterdir():
        assert path.read_text().count("\n") > 1, f"{path.name} is empty"
        assert (tmp_path / "two" / path.name).read_bytes() == path.read_bytes()


def test_a_process_that_dies_is_reported_and_nothing_is_written(given, tmp_path):
    run = plan(given, tmp_path / "out", *at_the_first_chunk("multiprocessing.active_children()[0].kill()"))
    said = run.communicate()[1]
    assert (run.returncode, os.listdir(tmp_path)) == (1, [])
    assert "a planning process ended early" in said.splitlines()[-1]
    assert "Traceback" not in said


def test_no_process_outlives_a_plan_that_is_killed(given, tmp_path):
    with plan(given, tmp_path / "out", *at_the_first_chunk("os.kill(os.getpid(), signal.SIGSTOP)")) as run:
        parent = psutil.Process(run.pid)
        wait_for(lambda: parent.status() == psutil.STATUS_STOPPED)
        children = parent.children()
        run.kill()
        assert len(children) >= 2
        assert "Traceback" not in run.communicate(timeout=60)[1]  # It returns once none of them holds the pipe.


def test_a_small_input_starts_no_process():
    assert processes_for(0) == processes_for(99_999) == 1
