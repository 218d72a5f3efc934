"""Starts workers under the launcher, and gives them their orders."""

import sys
from pathlib import Path
from tempfile import mkdtemp

from netforecast.kafka.admin import Admin

LAUNCHER = [sys.executable, "-P", str(Path(__file__).with_name("launcher.py"))]
SESSION_SECONDS = 3


def start_rigged(workers, *args, wait=True, **files):
    """`files` are the launcher's. Whatever the worker might keep on disk would go to `worker.control / "local"`."""
    control = Path(mkdtemp(prefix="control-", dir=workers.folder))
    (control / "local").mkdir()
    for name, text in files.items():
        (control / name).write_text(text)
    env = {"CONTROL": str(control), "HOME": str(control / "local"), "TMPDIR": str(control / "local")}
    worker = workers.start(*args, "--session-timeout", SESSION_SECONDS, wait=wait, env=env, program=LAUNCHER)
    worker.control = control
    return worker


def tell(worker, name, text):
    """In one step, so that the worker never reads half of it."""
    (worker.control / "new").write_text(text)
    (worker.control / "new").replace(worker.control / name)


def has_sprung(worker):
    return not (worker.control / "trap").exists()


def shares(cluster):
    """The partitions of each worker that has some."""
    with Admin(cluster) as admin:
        assigned = [(member["member_assignment"] or {}).get("assigned_partitions", []) for member in admin.members()]
    inbox = cluster.topic("planning-inbox")
    return [set(each["partitions"]) for topics in assigned for each in topics if each["topic"] == inbox]
