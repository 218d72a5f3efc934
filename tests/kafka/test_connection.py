import socket

import pytest

from netforecast.errors import BadInput, Unavailable
from netforecast.kafka import failures
from netforecast.kafka.connection import Cluster
from netforecast.kafka.security import Security
from tests.harness import free_port, run_cli

COMMANDS = ["setup", "publish --today 2019-01-15", "override desk 2019-01 5", "export --out results", "tail", "status"]


@pytest.mark.parametrize("command", [*COMMANDS, "dead-letters", "dead-letters --resend"])
def test_an_unreachable_broker_gets_one_line(command, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    done = run_cli(*command.split(), "--broker", address, status=1, cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert line.startswith(f"netforecast: cannot reach Kafka at {address}: connection refused")
    assert not list(tmp_path.rglob("*.csv"))


@pytest.mark.parametrize("security", [Security(), Security(tls=True)])
def test_a_server_that_never_answers_is_given_up_on(security, monkeypatch):
    monkeypatch.setattr(failures, "_CONNECT_MS", 300)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(Unavailable, match="no answer"):
        Cluster(f"127.0.0.1:{mute.getsockname()[1]}", security=security).check()


def test_one_live_address_of_several_is_enough(broker):
    with Cluster(f"127.0.0.1:{free_port()}, {broker.address}").admin() as admin:
        assert len(admin.describe_cluster()["brokers"]) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"broker": ""}, "--broker takes HOST:PORT"),
        ({"broker": "kafka:port"}, "--broker takes HOST:PORT"),
        ({"broker": "kafka:70000"}, "--broker takes HOST:PORT"),
        ({"broker": "me:secret@kafka:9092"}, "not 'kafka:9092'"),
        ({"prefix": "two words"}, "--prefix takes"),
        ({"input_topics": {"orders": "a/b"}}, "--orders-topic takes"),
        ({"input_topics": {"alerts": "mine"}}, "not an input topic"),
        ({"input_topics": {"orders": "erp", "items": "erp"}}, "already the topic of items"),
        ({"input_topics": {"orders": "netforecast-open-orders"}}, "already the topic of open-orders"),
    ],
)
def test_a_bad_name_is_refused(options, message):
    with pytest.raises(BadInput, match=message):
        Cluster(**options)


def test_an_address_without_a_port_means_9092():
    assert Cluster("kafka,[::1],other:1").servers == ["kafka:9092", "[::1]:9092", "other:1"]


@pytest.mark.parametrize("url", ["registry:8081", "ftp://me:hunter2@registry", "http://me:hunter2/x@registry"])
def test_a_bad_registry_address_is_refused_without_showing_it(url):
    done = run_cli("status", "--schema-registry", url, "--broker", f"127.0.0.1:{free_port()}", status=2)
    assert done.stderr == "netforecast: --schema-registry takes a URL such as http://127.0.0.1:8081\n"
