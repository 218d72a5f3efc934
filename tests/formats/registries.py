"""A real schema registry, and a gate in front of it that asks for a password and can be shut."""

import subprocess
import tarfile
from base64 import b64encode
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from netforecast.kafka.local.processes import Child, free_port
from tests.harness import http_get, lacking, need, wait_for

ARTIFACT = "io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all"
API = "/apis/ccompat/v6"
USER_INFO = "planner:s3cr:et"


def start_apicurio(folder):
    """Its process and port. Maven keeps the download."""
    copy = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy"
    command = [need("mvn"), "-q", "-B", copy, f"-Dartifact={ARTIFACT}", f"-DoutputDirectory={folder}"]
    if (done := subprocess.run(command, cwd=folder, capture_output=True, text=True)).returncode:
        lacking(f"Maven could not fetch {ARTIFACT}: {done.stdout[-300:]}")
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    port, jar = free_port(), next(folder.glob("*-runner.jar"))
    options = ["-Xmx300m", "-XX:TieredStopAtLevel=1", "-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}"]
    server = Child([need("java"), *options, "-jar", jar], folder / "log")

    def answers():
        assert server.running, server.output()
        return http_get(f"http://127.0.0.1:{port}{API}/subjects")[0] == 200

    wait_for(answers)
    return server, port


class Gate:
    """Passes requests on, or gives `answer`, a status and a body, if that is set."""

    def __init__(self, registry_port):
        self.registry_port, self.port, self.answer, self._server = registry_port, free_port(), None, None
        self.url = f"http://127.0.0.1:{self.port}{API}"

    def open(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), _Handler)
        self._server.gate = self
        Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def shut(self):
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, body = self.server.gate.answer or self._passed_on(sent)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_PUT = do_GET

    def _passed_on(self, sent):
        if self.headers["Authorization"] != f"Basic {b64encode(USER_INFO.encode()).decode()}":
            return 401, f"{self.headers['Authorization']} is not welcome".encode()
        with closing(HTTPConnection("127.0.0.1", self.server.gate.registry_port)) as registry:
            registry.request(self.command, self.path, sent, dict(self.headers))
            response = registry.getresponse()
            return response.status, response.read()

    def log_message(self, *_):
        pass
