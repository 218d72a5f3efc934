"""Every command that the manual shows runs on the sample, and prints what the manual says that it prints.

Each page runs from the top, in a copy of examples/ and under a prefix of its own. A page that links to the running
sample gets a worker and the published sample first. A `text` block right after an `sh` block is that block's output:
its lines must come in that order, each within one line of the real output. "..." marks lines that were left out.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache

import pytest

from tests.harness import NETFORECAST, PATIENCE, Child, environment, free_port, fresh_cluster, http_get, need, wait_for
from tests.kafka.test_security import PASSWORD, Secured
from tests.manual.pages import ROOT, pages, text_of

NOT_RUN = {
    # These would install into the environment of the tests. tests/test_packaging.py installs a wheel into a new one.
    "pip install .",
    "pip install --upgrade .",
    "pip install '.[broker]'",
    # These install too, and then run the demo, these very tests or the benchmark.
    "make demo",
    "make test",
    "make check",
    "make soak",
    'make soak ARGS="--nodes 3"',
    'make soak ARGS="--seed 7 --rounds 5"',
    'make soak ARGS="--sabotage first"',
    # These need Docker or a Kubernetes cluster. tests/deploy checks their files, and runs their commands as processes.
    "docker build -f deploy/Dockerfile -t netforecast:0.1.0 .",
    "docker compose up --build",
    "docker compose up --build worker-1 worker-2 monitor prometheus",
    "docker compose down --volumes",
    "kubectl apply -k deploy/kubernetes",
    "kubectl port-forward service/netforecast-monitor 8080",
}
RUNNABLE = re.compile(r"(netforecast|python examples/\S+|cat|export) |(echo|printf) .*\| kcat ")
# The commands that run until they are stopped, and what each prints once it has come up.
LONG_RUNNING = {
    "netforecast broker": "Kafka is ready",
    "netforecast worker": "serving /healthz",
    "netforecast monitor": "The dashboard is at",
    "netforecast demo": "and a worker are running",
    "netforecast tail": "round table",
    "python examples/mrp_consumer.py": "needs",
}
RUNNING_SAMPLE = "first-hour.md#start-the-live-system"
SECURED_BROKER = "kafka.example.com:9093"
BLOCK = re.compile(r"(?m)^ *```sh\n([^`]*)```\n(?:\n```text\n([^`]*)```)?")


def commands_in(block):
    joined = re.sub(r"(?:\\|(?<=\|))\n *", " ", block)
    return [re.sub(r" +# .*", "", line).strip() for line in joined.strip().splitlines()]


def blocks_of(page):
    return [(commands_in(block), shown) for block, shown in BLOCK.findall(text_of(page))]


def shows(output, shown):
    lines = (" ".join(line.split()) for line in output.splitlines())
    wanted = (" ".join(line.split()) for line in shown.splitlines() if line.strip() not in ("", "..."))
    return all(any(re.search(rf"(?<!\d){re.escape(each)}(?![.,]?\d)", line) for line in lines) for each in wanted)


class Terminal:
    """Runs commands as a reader would, but with the test's own addresses and names."""

    def __init__(self, folder, cluster, started):
        self.folder, self.started, self.worker = folder, started, None
        self.variables = {**environment(cluster), "NETFORECAST_SESSION_TIMEOUT": "6", "COLUMNS": "200"}
        self.stand_ins = {
            "127.0.0.1:9092 netforecast": f"{cluster.broker} {cluster.prefix}",
            "127.0.0.1:9092": cluster.broker,
            "netforecast-orders": cluster.topic("orders"),
            "erp.order_lines": f"{cluster.prefix}.order_lines",
            "plan2": f"{cluster.prefix}-2",
        }
        shutil.copytree(ROOT / "examples", folder / "examples")

    def secure(self):
        """Starts a broker with TLS and SASL in the place of the page's, and writes the files that the page reads."""
        secured = Secured(self.folder)
        self.started.callback(secured.kafka.kill)
        secured.kafka.start()
        (self.folder / "password.txt").write_text(PASSWORD)
        self.stand_ins |= {SECURED_BROKER: f"127.0.0.1:{secured.ports['BOTH']}", "USERNAME=planning": "USERNAME=root"}

    def run(self, command):
        """Gives a function that returns what the command has printed so far."""
        for name, stand_in in self.stand_ins.items():
            command = command.replace(name, stand_in)
        if (name := " ".join(command.split()[:2])) in LONG_RUNNING:
            return self._start(name, command).output
        if command.startswith("export "):
            dump = shlex.quote("import json, os; print(json.dumps(dict(os.environ)))")
            self.variables = json.loads(self._finish(f"{command} && {shlex.quote(sys.executable)} -c {dump}"))
            return str
        if "| kcat " in command:
            need("kcat")
        output = self._finish(command)
        if "| kcat " in command:
            self._catch_up()
        return lambda: output

    def _script(self, command):
        for word, program in (("netforecast ", NETFORECAST), ("python ", [sys.executable])):
            if command.startswith(word):
                command = f"exec {shlex.join(program)} {command.removeprefix(word)}"
        return ["bash", "-o", "pipefail", "-c", f"cd {shlex.quote(str(self.folder))} && {command}"]

    def _finish(self, command):
        done = subprocess.run(
            self._script(command),
            env=os.environ | self.variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, f"{command} exited with {done.returncode}:\n{done.stdout}"
        return done.stdout

    def _start(self, name, command):
        if name == "netforecast worker" and self.worker:  # No page needs two workers, and some say to stop the first.
            assert self.worker.stop() == 0, self.worker.output()
        port = free_port()
        own = {"NETFORECAST_PORT": str(port), "NETFORECAST_DATA": str(self.folder / "kafka"), "PYTHONUNBUFFERED": "1"}
        child = Child(self._script(command), self.folder / f"{port}.log", self.variables | own)
        self.started.callback(child.stop)
        probe = {"netforecast worker": "/readyz", "netforecast monitor": "/"}.get(name)

        def is_up():
            assert child.running, f"{command} exited:\n{child.output()}"
            answers = not probe or http_get(f"http://127.0.0.1:{port}{probe}")[0] == 200
            return answers and LONG_RUNNING[name] in child.output()

        wait_for(is_up, what=f"{command} to come up")
        if name == "netforecast broker":
            self.variables["NETFORECAST_BROKER"] = f"127.0.0.1:{port}"
        elif name == "netforecast worker":
            self.worker = child
            if prefix := re.search(r" --prefix \S+", command):
                self._catch_up(prefix[0])
        return child

    def _catch_up(self, options=""):
        """A reader types more slowly than the worker works."""
        wait_for(lambda: "Up to date." in self._finish(f"netforecast status{options}"), what="the worker to catch up")


def run_block(terminal, commands, shown):
    outputs = [terminal.run(command) for command in commands if command not in NOT_RUN]

    def printed():
        return "\n".join(output() for output in outputs)

    if commands[-1].startswith(tuple(LONG_RUNNING)):
        wait_for(lambda: shows(printed(), shown), 20, what=shown)
    assert shows(printed(), shown), f"{commands} should print\n{shown}\nbut printed\n{printed()}"


def run_page(page, cluster, folder):
    with ExitStack() as started:
        terminal = Terminal(folder, cluster, started)
        if SECURED_BROKER in text_of(page):
            terminal.secure()
        if RUNNING_SAMPLE in text_of(page):
            run_block(terminal, ["netforecast worker", "netforecast publish examples/input --wait"], "")
        for commands, shown in blocks_of(page):
            run_block(terminal, commands, shown)


@pytest.fixture(scope="module")
def page_runs(request, broker, tmp_path_factory):
    """Gives the run of a page. A page mostly waits for Kafka, so the selected pages start early, three at a time."""
    pool = ThreadPoolExecutor(3)

    @cache
    def run_of(page):
        return pool.submit(run_page, page, fresh_cluster(broker.address), tmp_path_factory.mktemp("page"))

    if "PYTEST_XDIST_WORKER" not in os.environ:  # There, each process sees all tests but runs only some.
        for item in request.session.items:
            if "page_runs" in item.fixturenames:
                run_of(item.callspec.params["page"])
    yield run_of
    pool.shutdown(cancel_futures=True)


@pytest.mark.parametrize("page", [page for page in pages() if any(set(each) - NOT_RUN for each, _ in blocks_of(page))])
def test_a_pages_commands_run_in_order_and_print_what_it_shows(page, page_runs):
    page_runs(page).result()


def test_every_command_is_either_run_or_listed_as_not_run():
    commands = {command for page in pages() for block, _ in blocks_of(page) for command in block}
    assert {command for command in commands if not RUNNABLE.match(command)} == NOT_RUN


@pytest.mark.parametrize("page", pages())
def test_no_block_of_commands_or_output_escapes_the_run(page):
    languages = re.findall(r"(?m)^ *```(.*)", text_of(page))[::2]
    assert set(languages) <= {"sh", "text", "toml", "csv", "python", "mermaid"}
    assert languages.count("sh") == len(blocks_of(page))
    assert languages.count("text") == sum(bool(shown) for _, shown in blocks_of(page))


def test_output_with_another_figure_or_in_another_order_is_refused():
    assert shows("April:  net 320\nMay: net 0", "net 320\n...\nMay")
    for shown in ("net 32", "20", "May\nApril"):
        assert not shows("April:  net 320\nMay: net 0", shown)
