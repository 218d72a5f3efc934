"""The commands and environments of the deployment files, run as plain processes.

Only addresses and paths are changed: every host becomes 127.0.0.1, and every port a free one.
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote

import pytest

from netforecast.kafka.local.processes import Child
from netforecast.operations.lag import lag
from tests.deploy.test_files import DEPLOYMENTS, OBJECTS, ROOT, SERVICES
from tests.harness import environment, free_port, http_get, local_kafka, need, wait_for

PROGRAMS = {"python": sys.executable, "netforecast": str(Path(sys.executable).with_name("netforecast"))}


class Machine(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.children = folder, {}
        self.ports = defaultdict(free_port)

    def address(self, host, port):
        return f"127.0.0.1:{self.ports[host, str(port)]}"

    def local(self, service, text):
        """The text as `service` would mean it here."""

        def moved(match):
            return self.address(match[1] if match[1] in SERVICES else service, match[2])

        if text in ("6066", "8080"):
            return str(self.ports[service, text])
        text = re.sub(rf"({'|'.join(SERVICES)}|0\.0\.0\.0|127\.0\.0\.1):(\d+)", moved, text)
        text = re.sub(r"(^|=)/(etc/prometheus|prometheus|var/lib/kafka)", rf"\1{self.folder}/\2", text)
        return PROGRAMS.get(text) or text.replace("0.0.0.0", "127.0.0.1")

    def start(self, service, command, variables, unchanged=None):
        variables = {name: self.local(service, value) for name, value in variables.items()} | (unchanged or {})
        child = Child([self.local(service, word) for word in command], self.folder / f"{service}.log", variables)
        self.children[service] = child
        self.callback(lambda: print(f"--- {service}\n{child.output()[-4000:]}"))
        self.callback(child.kill)

    def wait_for(self, service, port, path, condition=lambda answer: True):
        """The text of the first answer with status 200 that meets the condition."""

        def answered():
            assert [name for name, child in self.children.items() if not child.running] == []
            status, text = http_get(f"http://{self.address(service, port)}{path}")
            return status == 200 and condition(text) and text

        return wait_for(answered, what=f"{service}{path}")


def start_kafka(machine):
    """The image turns each KAFKA_ variable into the setting of that name."""
    settings = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): machine.local("kafka", value)
        for name, value in SERVICES["kafka"]["environment"].items()
    }
    port = machine.ports["kafka", "9092"]
    kafka = local_kafka(machine.folder / "kafka", port=port, settings=settings)
    machine.callback(kafka.kill)
    kafka.start()


def start_prometheus(machine):
    folder = machine.folder / "etc/prometheus"
    folder.mkdir(parents=True)
    for path in (ROOT / "deploy/prometheus").iterdir():
        (folder / path.name).write_text(machine.local("prometheus", path.read_text()))
    machine.start("prometheus", [need("prometheus"), *SERVICES["prometheus"]["command"]], {})


@pytest.fixture(scope="class")
def compose(tmp_path_factory):
    with Machine(tmp_path_factory.mktemp("compose")) as machine:
        start_kafka(machine)
        start_prometheus(machine)
        for name, service in SERVICES.items():
            if "build" in service:
                machine.start(name, service["command"], service["environment"])
        yield machine


@pytest.mark.kafka
class TestCompose:
    def test_the_feed_reaches_the_dashboard_through_both_workers(self, compose):
        def flowing(text):
            seen = json.loads(text)
            return seen["workers"] == 2 and any(seen["rates"]) and seen["changes"]["newest"]

        [change, *_] = json.loads(compose.wait_for("monitor", 8080, "/api/overview", flowing))["changes"]["newest"]
        [answer] = json.loads(compose.wait_for("monitor", 8080, f"/api/explain?item={quote(change['item'])}"))
        assert answer["buckets"]

    @pytest.mark.parametrize("worker", ["worker-1", "worker-2"])
    def test_a_worker_passes_its_health_check(self, compose, worker):
        command = [compose.local(worker, word) for word in SERVICES[worker]["healthcheck"]["test"][1:]]
        wait_for(lambda: subprocess.run(command, capture_output=True).returncode == 0)

    def test_metrics_pass_promtool_and_hold_all_that_the_rules_and_the_manual_name(self, compose):
        metrics = compose.wait_for("worker-1", 6066, "/metrics", lambda text: "netforecast_ready 1" in text)
        done = subprocess.run([need("promtool"), "check", "metrics"], input=metrics, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        names = ("deploy/prometheus/alerts.yml", "docs/reference/metrics.md")
        rules, manual = ((ROOT / name).read_text() for name in names)
        assert set(re.findall(r"netforecast_\w+", rules)) <= set(re.findall(r"^\w+", metrics, re.MULTILINE))
        families = set(re.findall(r"^# TYPE (?!netforecast_process_)(\w+)", metrics, re.MULTILINE))
        assert set(re.findall(r"^\| `(netforecast_(?!sync_)\w+)`", manual, re.MULTILINE)) == families
        assert set(re.findall(r"[{,](\w+)=", metrics)) == {"stage", "table", "le"}

    def test_prometheus_scrapes_both_workers_and_loads_the_rules(self, compose):
        def two(text):
            return [each["value"][1] for each in json.loads(text)["data"]["result"]] == ["2"]

        compose.wait_for("prometheus", 9090, "/api/v1/query?query=sum(netforecast_ready)", two)
        assert "NetforecastWorkerStuck" in compose.wait_for("prometheus", 9090, "/api/v1/rules")


def test_the_pods_commands_pass_their_probes(cluster, tmp_path):
    [settings] = [each["data"] for each in OBJECTS if each["kind"] == "ConfigMap"]
    containers = [each["spec"]["template"]["spec"]["containers"][0] for each in DEPLOYMENTS]
    with Machine(tmp_path) as machine:
        for each in containers:
            own = {one["name"]: one.get("value", "").replace("$(POD_IP)", "127.0.0.1") for one in each.get("env", [])}
            machine.start(each["name"], each["command"], settings | own, environment(cluster))
        for each in containers:
            for probe in (each[key]["httpGet"] for key in each if key.endswith("Probe")):
                machine.wait_for(each["name"], each["ports"][0]["containerPort"], probe["path"])
        assert lag(cluster).workers == 1
        assert json.loads(machine.children["worker"].output().splitlines()[0])["level"] == "info"
