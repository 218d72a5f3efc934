"""Real brokers, workers and commands for tests."""

import os
import shutil
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from dataclasses import fields

import pytest

from netforecast.errors import NetforecastError
from netforecast.kafka.connection import Cluster
from netforecast.kafka.local.broker import LocalKafka, java_command
from netforecast.kafka.local.processes import Child, free_port

NETFORECAST = [sys.executable, "-m", "netforecast"]
PATIENCE = 120


def lacking(reason):
    """Skips loudly, or fails in CI, where nothing may be left out."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(f"NOT TESTED: {reason}")


def need(tool):
    """The path of a program."""
    return shutil.which(tool) or lacking(f"{tool} is not installed")


def local_kafka(folder, **options):
    """A LocalKafka of the test's own, not yet started, for tests that kill it or set it up differently."""
    try:
        java_command()
    except NetforecastError as error:
        lacking(str(error))
    return LocalKafka(folder, **options)


def fresh_cluster(address, **options):
    return Cluster(address, f"test-{uuid.uuid4().hex[:8]}", **options)


def wait_for(condition, timeout=PATIENCE, what=None):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s in vain for {what or condition.__qualname__}")
        time.sleep(0.1)
    return value


def environment(cluster):
    """The variables that point a command at `cluster`."""
    options = {
        **{name: getattr(cluster, name) for name in ("broker", "prefix", "schema_registry", "schema_registry_auth")},
        **{each.name: getattr(cluster.security, each.name) for each in fields(cluster.security)},
        **{f"{table}_topic": topic for table, topic in cluster.input_topics.items()},
    }
    return {f"NETFORECAST_{name.upper()}": str(value) for name, value in options.items() if value}


def run_cli(*args, cluster=None, env=None, status=None, timeout=300, **options):
    """Runs `netforecast ARGS` to its end, and gives the CompletedProcess, as text. Asserts `status` if given."""
    variables = {**os.environ, **(environment(cluster) if cluster else {}), **(env or {})}
    command = [*NETFORECAST, *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, env=variables, timeout=timeout, **options)
    assert status in (None, done.returncode), f"exit status {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def http_get(url):
    """The status and text of the answer, or (None, "") if there is none."""
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return None, ""


class Worker(Child):
    """A `netforecast worker` process. From Child: `running`, `pid`, `output()`, `kill()`, `stop()` and `wait()`."""

    def __init__(self, command, log, env):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__(command, log, {"NETFORECAST_PORT": str(self.port), **env})

    def get(self, path):
        return http_get(self.url + path)

    def wait_until_ready(self):
        def ready():
            assert self.running, f"the worker exited with {self.process.returncode}:\n{self.output()}"
            return self.get("/readyz")[0] == 200

        wait_for(ready, what="the worker to be ready")
        return self

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


class Workers:
    """Starts workers on one cluster. As a context manager it kills them all at the end."""

    def __init__(self, cluster, folder):
        self.cluster, self.folder, self.started = cluster, folder, []

    def start(self, *args, wait=True, env=None, cluster=None, program=NETFORECAST):
        """`args` are options of `worker`. A short session timeout lets the others take over soon after a kill."""
        variables = {"NETFORECAST_SESSION_TIMEOUT": "6", **environment(cluster or self.cluster), **(env or {})}
        log = self.folder / f"worker-{len(self.started) + 1}.log"
        worker = Worker([*program, "worker", *map(str, args)], log, variables)
        self.started.append(worker)
        return worker.wait_until_ready() if wait else worker

    @property
    def running(self):
        return [worker for worker in self.started if worker.running]

    def logs(self):
        return "\n".join(f"--- {worker.log.name}\n{worker.output()[-8000:]}" for worker in self.started)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for worker in self.started:
            worker.kill()
