"""What can be checked of the deployment files with no container engine."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml
from kubernetes_validate import ValidationError, validate

from netforecast.kafka.local.jars import KAFKA_VERSION
from tests.harness import need

ROOT = Path(__file__).parents[2]
KUBERNETES = ROOT / "deploy/kubernetes"
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
KUSTOMIZATION = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())
OBJECTS = [each for name in KUSTOMIZATION["resources"] for each in yaml.safe_load_all((KUBERNETES / name).read_text())]
DEPLOYMENTS = [each for each in OBJECTS if each["kind"] == "Deployment"]


@pytest.mark.parametrize(
    "command",
    [
        "docker-compose config --quiet",
        "promtool check config deploy/prometheus/prometheus.yml",
        "promtool test rules deploy/prometheus/alerts.test.yml",
    ],
)
def test_each_file_passes_its_own_tool(command):
    tool, *arguments = command.split()
    done = subprocess.run([need(tool), *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_is_seen_both_firing_and_quiet():
    [group] = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    tests = yaml.safe_load((ROOT / "deploy/prometheus/alerts.test.yml").read_text())["tests"]
    seen = {(check["alertname"], bool(check["exp_alerts"])) for test in tests for check in test["alert_rule_test"]}
    assert seen == {(rule["alert"], firing) for rule in group["rules"] for firing in (True, False)}


def test_compose_publishes_ports_on_loopback_only_and_runs_the_kafka_that_is_tested():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"


def test_the_image_runs_as_a_user_and_its_sources_are_not_ignored():
    assert int(re.findall(r"^USER (\d+)$", DOCKERFILE.split("\nFROM ")[-1], re.MULTILINE)[-1]) > 0
    copied = {name for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.MULTILINE) for name in line.split()}
    assert copied == set(re.findall(r"^!(.*)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert re.search(r'"\.\[(\w+)\]"', DOCKERFILE)[1] in PROJECT["optional-dependencies"]


def test_the_manifests_fit_the_kubernetes_schemas():
    assert {path.name for path in KUBERNETES.iterdir()} == {"kustomization.yaml", *KUSTOMIZATION["resources"]}
    for each in OBJECTS:
        validate(each, "1.33", strict=True)
    with pytest.raises(ValidationError):
        validate({**DEPLOYMENTS[0], "spec": {**DEPLOYMENTS[0]["spec"], "replica": 2}}, "1.33", strict=True)


@pytest.mark.parametrize("deployment", DEPLOYMENTS, ids=lambda each: each["metadata"]["name"])
def test_a_pod_runs_this_release_without_root_and_is_probed_on_its_port(deployment):
    pod = deployment["spec"]["template"]
    [container] = pod["spec"]["containers"]
    assert deployment["spec"]["selector"]["matchLabels"] == pod["metadata"]["labels"]
    assert pod["spec"]["securityContext"]["runAsNonRoot"]
    assert container["image"] == f"netforecast:{PROJECT['version']}"
    assert KUSTOMIZATION["images"][0]["newTag"] == PROJECT["version"]
    ports = {each["name"]: str(each["containerPort"]) for each in container["ports"]}
    for probe in ("livenessProbe", "readinessProbe"):
        assert ports[container[probe]["httpGet"]["port"]] == container["command"][-1]
