import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep

import click

from netforecast.cli.options.declaring import option
from netforecast.cli.output.terminal import console, stopped_by_signals
from netforecast.cli.output.tour import Tour
from netforecast.errors import NetforecastError
from netforecast.example import feed
from netforecast.kafka.connection import Cluster
from netforecast.kafka.local.broker import LocalKafka
from netforecast.kafka.local.jars import KAFKA_VERSION
from netforecast.kafka.local.processes import LOOPBACK, Child, free_port, is_free
from netforecast.kafka.topic_setup import setup

_DASHBOARD_PORT = 8080
_INTERRUPTED = 130


@click.command("demo")
@option("--keep", is_flag=True, help="Then start the dashboard, and keep orders flowing until Ctrl-C.")
def command(keep: bool) -> None:
    """Start Kafka and a worker, and stream an example through them."""
    out, flowing = console(), False
    with stopped_by_signals():
        try:
            with TemporaryDirectory(prefix="netforecast-demo-") as folder, ExitStack() as started:
                system = _System(Path(folder), started)
                with out.status(f"Starting Kafka {KAFKA_VERSION} (the first time, it downloads 45 MB)"):
                    system.kafka.start()
                    setup(system.cluster, partitions=2)
                with out.status("Starting a worker"):
                    system.serve("worker", free_port(), "/readyz")
                out.print(f"Kafka {KAFKA_VERSION} and a worker are running, at {system.cluster.broker}.")
                with system.watched(), Tour(system.cluster, out, system.check) as tour:
                    tour.run()
                if keep:
                    with out.status("Loading a whole catalogue, and starting the dashboard"):
                        feed.load(system.cluster)
                        port = _DASHBOARD_PORT if is_free(_DASHBOARD_PORT) else free_port()
                        system.serve("monitor", port, "/healthz")
                    flowing = True
                    out.print(f"\nThe dashboard is at http://{LOOPBACK}:{port}/", style="bold")
                    out.print(f"Orders keep flowing. Try: netforecast tail --broker {system.cluster.broker}")
                    out.print("Ctrl-C stops it all.")
                    with system.watched():
                        feed.flow(system.cluster, system.check)
        except KeyboardInterrupt:
            out.print("\nStopped Kafka and all else that the demo started.")
            sys.exit(0 if flowing else _INTERRUPTED)
    out.print("\nKafka and the worker are stopped. For the dashboard on a live feed: netforecast demo --keep")


class _System:
    """The demo's processes. Their data is thrown away, so they are simply killed."""

    def __init__(self, folder: Path, started: ExitStack) -> None:
        self._folder, self._started = folder, started
        self._children: dict[str, Child] = {}
        self.kafka = LocalKafka(folder / "kafka")
        self.cluster = Cluster(self.kafka.address)
        started.callback(self.kafka.kill)

    def serve(self, name: str, port: int, ready_path: str) -> None:
        """Starts that command, and waits until it is ready."""
        arguments = [sys.executable, "-m", "netforecast", name, "--broker", self.cluster.broker, "--port", str(port)]
        unset = {variable: "" for variable in os.environ if variable.startswith("NETFORECAST_")}  # For another cluster.
        child = self._children[name] = Child(arguments, self._folder / f"{name}.log", unset)
        self._started.callback(child.kill)
        for _ in range(1800):
            self.check()
            if _answers(port, ready_path):
                return
            sleep(0.1)
        raise NetforecastError(f"the {name} did not get ready: {_last_line(child)}")

    def check(self) -> None:
        if not (node := self.kafka.nodes[0]).running:
            raise NetforecastError(f"Kafka stopped: {node.last_words()}")
        for name, child in self._children.items():
            if not child.running:
                raise NetforecastError(f"the {name} stopped: {_last_line(child)}")

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Names the process that died, rather than what failed for lack of it."""
        try:
            yield
        except NetforecastError:
            self.check()
            raise


def _last_line(child: Child) -> str:
    return child.output().strip().rpartition("\n")[2] or "it logged nothing"


def _answers(port: int, path: str) -> bool:
    connection = HTTPConnection(LOOPBACK, port, timeout=5)
    try:
        connection.request("GET", path)
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()
