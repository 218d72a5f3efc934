"""Standalone Kafka Connect with Debezium's PostgreSQL connector, both from Maven."""

import shutil
import subprocess
import tarfile
from pathlib import Path

from tests.harness import Child, free_port, lacking, need

DEBEZIUM = "io.debezium:debezium-connector-postgres:3.7.1.Final:tar.gz:plugin"
_MAVEN_PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1"
_JSON = "org.apache.kafka.connect.json.JsonConverter"


def install_connect(folder):
    """Maven keeps the downloads."""
    shutil.copy(Path(__file__).with_name("pom.xml"), folder)
    _fetch(folder, "copy-dependencies", "-DoutputDirectory=libs")
    _fetch(folder, "copy", f"-Dartifact={DEBEZIUM}", "-DoutputDirectory=.")
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder / "plugins", filter="data")


def start_connect(folder, broker, connector):
    """`folder` is where it was installed, and `connector` the text of a connector's properties."""
    settings = {
        "bootstrap.servers": broker,
        "listeners": f"http://127.0.0.1:{free_port()}",
        "plugin.path": folder / "plugins",
        "plugin.discovery": "service_load",
        "offset.storage.file.filename": folder / "offsets",
        "key.converter": _JSON,
        "value.converter": _JSON,
    }
    files = folder / "connect.properties", folder / "connector.properties"
    files[0].write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    files[1].write_text(connector)
    java = [need("java"), "-Xmx768m", "-XX:TieredStopAtLevel=1", "-cp", folder / "libs/*"]
    return Child([*java, "org.apache.kafka.connect.cli.ConnectStandalone", *files], folder / "connect.log")


def _fetch(folder, goal, *options):
    command = [need("mvn"), "-q", "-B", f"{_MAVEN_PLUGIN}:{goal}", *options]
    for _ in range(3):  # A download can break off. The next try goes on from what has arrived.
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if not done.returncode:
            return
    lacking(f"Maven could not fetch Kafka Connect and Debezium: {done.stdout[-1000:]}")
