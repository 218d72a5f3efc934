"""One broker, with a port for each kind of security and an authorizer that denies all that is not granted."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ACLResourcePatternType, ResourcePattern, ResourceType

from netforecast.engine.state.formats import to_inbox
from netforecast.errors import BadInput, NetforecastError
from netforecast.kafka.connection import Cluster
from netforecast.kafka.security import Security
from netforecast.kafka.topic_setup import setup, trim_inboxes
from netforecast.operations.lag import wait_until_done
from tests.harness import Workers, free_port, fresh_cluster, local_kafka, run_cli, wait_for
from tests.operations.samples import folder_with, records_on, rows_of, send
from tests.sync.erp import Erp

PASSWORD = "hunter2-Secret"
COMMANDS = (
    "setup",
    "worker",
    "publish",
    "sync",
    "override",
    "export",
    "tail",
    "status",
    "dead-letters",
    "policy",
    "backup",
    "restore",
)
PROTOCOLS = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_PLAINTEXT", "BOTH": "SASL_SSL"}


class Secured:
    def __init__(self, folder):
        self.folder, self.ports = folder, {name: free_port() for name in PROTOCOLS}
        ours, strangers = trustme.CA(), trustme.CA()
        self.ca, self.other_ca = self.pem("ca", ours.cert_pem), self.pem("other-ca", strangers.cert_pem)
        self.stranger = self.pem("stranger", strangers.issue_cert("client").private_key_and_cert_chain_pem)
        client, server = ours.issue_cert("client", common_name="client"), ours.issue_cert("127.0.0.1")
        self.cert = self.pem("client", client.cert_chain_pems[0])
        self.key = self.pem("client-key", trustme.Blob(pkcs8(client, PASSWORD)))
        store = self.pem("server", trustme.Blob(pkcs8(server) + server.cert_chain_pems[0].bytes()))
        users = " ".join(f'user_{user}="{PASSWORD}"' for user in ("root", *COMMANDS))
        settings = {
            "listener.security.protocol.map": ",".join(
                f"{name}:{kind}"
                for name, kind in {**PROTOCOLS, "PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"}.items()
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": str(store),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": str(self.ca),
            "listener.name.mutual.ssl.client.auth": "required",
            "ssl.principal.mapping.rules": "RULE:.*CN=([^,]*).*/$1/,DEFAULT",
            "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN",
            "listener.name.both.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:root;User:client",
        }
        login = "org.apache.kafka.common.security.{}LoginModule required {};".format
        for listener in ("sasl", "both"):
            settings[f"listener.name.{listener}.plain.sasl.jaas.config"] = login("plain.Plain", users)
        scram = []
        for bits in (256, 512):
            settings[f"listener.name.both.scram-sha-{bits}.sasl.jaas.config"] = login("scram.Scram", "")
            scram += ["--add-scram", f"SCRAM-SHA-{bits}=[name=root,password={PASSWORD}]"]
        self.kafka = local_kafka(folder / "kafka", settings=settings, listeners=self.ports, format_options=scram)

    def pem(self, name, blob):
        blob.write_to_path(path := self.folder / f"{name}.pem")
        return path

    def cluster(self, listener, **security):
        return fresh_cluster(f"127.0.0.1:{self.ports[listener]}", security=Security(**security))

    def way(self, name):
        """A cluster as each kind of client would reach it."""
        if name == "TLS":
            return self.cluster("TLS", tls_ca=self.ca)
        if name == "mutual TLS":
            return self.cluster(
                "MUTUAL", tls_ca=self.ca, tls_cert=self.cert, tls_key=self.key, tls_key_password=PASSWORD
            )
        if name == "PLAIN without TLS":
            return self.cluster("SASL", **sasl("PLAIN"))
        return self.cluster("BOTH", tls_ca=self.ca, **sasl(name))


def pkcs8(leaf, password=None):
    key = serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None)
    cipher = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, cipher)


def sasl(mechanism, user="root", password=PASSWORD):
    return {"sasl_mechanism": mechanism, "sasl_username": user, "sasl_password": password}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    made = Secured(tmp_path_factory.mktemp("secured"))
    made.kafka.start()
    yield made
    made.kafka.kill()


@pytest.mark.kafka
@pytest.mark.parametrize("way", ["TLS", "mutual TLS", "PLAIN without TLS", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_an_order_is_netted_over(way, secured, tmp_path):
    cluster = secured.way(way)
    setup(cluster, 1)
    with Workers(cluster, tmp_path) as workers:
        workers.start("--verbose")
        run_cli("publish", folder_with(tmp_path / "input"), "--wait", cluster=cluster, status=0)
    run_cli("export", "--out", tmp_path / "out", cluster=cluster, status=0)
    assert [row["net"] for row in rows_of(tmp_path / "out" / "net_forecast.csv")] == ["70", "100", "300"]
    assert PASSWORD not in workers.started[0].output()


def documented_acls(prefix):
    page = (Path(__file__).parents[2] / "docs" / "reference" / "acls.md").read_text()
    for who, resource, names, operations in re.findall(r"(?m)^\| (`.*) \| (\w+) \| (`.*) \| (.*) \|$", page):
        for name in re.findall("`(.*?)`", names.replace("netforecast", prefix)):
            kind = ACLResourcePatternType["PREFIXED" if name.endswith("*") else "LITERAL"]
            pattern = ResourcePattern(ResourceType[constant(resource)], name.rstrip("*"), kind)
            for user in re.findall("`(.*?)`", who):
                for operation in operations.split(", "):
                    yield ACL(f"User:{user}", "*", ACLOperation[constant(operation)], ACLPermissionType.ALLOW, pattern)


def constant(name):
    return re.sub("(?<=[a-z])(?=[A-Z])", "_", name).upper()


@pytest.mark.kafka
def test_the_documented_acls_are_enough_for_each_command(secured, tmp_path):
    root = secured.way("PLAIN")

    def user(name):
        return replace(root, security=replace(root.security, sasl_username=name))

    def run(command, *arguments):
        return run_cli(command, *arguments, cluster=user(command), status=0).stdout

    [line] = run_cli("setup", cluster=user("setup"), status=1).stderr.splitlines()
    assert "denied access" in line
    with root.admin() as admin:
        assert not admin.create_acls(list(documented_acls(root.prefix)))["failed"]
    wait_for(lambda: not run_cli("setup", "--partitions", 2, cluster=user("setup")).returncode)
    send(root, "orders", b"junk")
    send(root, "planning-inbox", *to_inbox([]), partition=0)
    with Workers(user("worker"), tmp_path) as workers:
        workers.start()
        run("publish", folder_with(tmp_path / "input"), "--wait")
        send(root, "orders", {"order_id": "SO-9", "sku": "lamp", "due": "2019-01-20", "quantity": 1})
        wait_until_done(root, 120)
        send(root, "policy", {"toml": 'today = 2019-01-15\ncolumns.orders.item = "sku"'})
        assert "Sent 1 dead letter" in run("dead-letters", "--resend")
        assert "Dismissed 1 dead letter" in run("dead-letters", "orders", "--dismiss")
        assert "today" in run("policy")
        run("backup", tmp_path / "saved")
        run("override", "desk", "2019-01", 50, "--wait")
        assert "Workers" in run("status")
        assert "desk" in run_cli("explain", "desk", cluster=user("status"), status=0).stdout
    assert "desk" in run("tail", "--no-follow")
    run("export", "--out", tmp_path / "out")
    assert rows_of(tmp_path / "out" / "net_forecast.csv")[0]["net"] == "20"

    (tmp_path / "q.sql").write_text("SELECT DISTINCT item FROM lines")
    query = ("--source", Erp.in_file(tmp_path).url, "--query", f"items={tmp_path}/q.sql")
    assert "1 added" in run("sync", *query, "--once", "--force")

    moved = replace(user("restore"), prefix=f"{root.prefix}-2")
    with root.admin() as admin:
        assert not admin.create_acls(list(documented_acls(moved.prefix)))["failed"]
    wait_for(lambda: not run_cli("restore", tmp_path / "saved", cluster=moved).returncode)

    trim_inboxes(user("worker"))
    assert not records_on(root, "planning-inbox")

    for command in (["setup"], ["publish", tmp_path / "input"], ["status"], ["worker", "--port", 0]):
        assert "denied access" in run_cli(*command, cluster=user("export"), status=1).stderr


@pytest.mark.kafka
def test_each_wrong_way_in_is_named(secured):
    ca, wrong = {"tls_ca": secured.ca}, {"password": "not-" + PASSWORD}
    refusals = [
        (secured.cluster("SASL", **sasl("PLAIN", **wrong)), "authentication failed.*wrong user name or password"),
        (secured.cluster("BOTH", **ca, **sasl("SCRAM-SHA-512", **wrong)), "wrong user name or password for 'root'"),
        (secured.cluster("SASL", **sasl("SCRAM-SHA-256")), "does not take SASL SCRAM-SHA-256"),
        (secured.cluster("TLS", tls_ca=secured.other_ca), "certificate .* is not trusted"),
        (secured.cluster("TLS", tls=True), "certificate .* is not trusted"),
        (replace(secured.way("TLS"), broker=f"localhost:{secured.ports['TLS']}"), "not trusted: Hostname mismatch"),
        (secured.cluster("MUTUAL", **ca), "client certificate"),
        (secured.cluster("MUTUAL", **ca, tls_cert=secured.stranger), "client certificate"),
        (secured.cluster("TLS"), r"does it want TLS \(--tls\)"),
        (secured.cluster("SASL"), r"SASL \(--sasl-mechanism\)"),
        (secured.cluster("BOTH", **ca), r"SASL \(--sasl-mechanism\)"),
        (secured.cluster("SASL", **ca), "does that port speak TLS"),
    ]
    for cluster, message in refusals:
        with pytest.raises(NetforecastError, match=message) as refusal:
            cluster.check()
        assert PASSWORD not in str(refusal.value)


@pytest.mark.kafka
@pytest.mark.parametrize("command", ["status", "worker"])
def test_a_wrong_password_ends_a_command_with_one_line(secured, command):
    done = run_cli(command, cluster=secured.cluster("SASL", **sasl("PLAIN", password="wrong")), status=1)
    [line] = done.stderr.splitlines()
    assert "wrong user name or password" in line


@pytest.mark.kafka
def test_no_secret_shows_in_debug_logs_help_or_a_repr(secured, caplog):
    cluster = replace(secured.way("PLAIN"), schema_registry_auth=f"me:{PASSWORD}")
    for library in ("kafka", None):
        caplog.set_level(logging.DEBUG, library)
    cluster.admin().close()
    assert "kafka" in caplog.text
    helped = run_cli("worker", "--help", cluster=cluster, status=0).stdout
    assert PASSWORD not in caplog.text + helped + repr(cluster) + repr(secured.way("mutual TLS"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sasl_username": "me"}, "SASL also needs --sasl-mechanism and --sasl-password"),
        (sasl("GSSAPI"), "--sasl-mechanism must be one of"),
        ({"tls_key": Path(__file__)}, "needs its certificate"),
        ({"tls_ca": Path(__file__)}, "--tls-ca .* holds no PEM certificate"),
        ({"tls_ca": Path("absent.pem")}, "--tls-ca absent.pem: No such file"),
        ({"tls_cert": Path(__file__)}, "--tls-cert .* needs a PEM certificate"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(BadInput, match=message):
        Cluster(security=Security(**options)).client_options()
