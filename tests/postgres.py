"""A real PostgreSQL server on loopback, for the tests to start and stop."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.harness import lacking


class Postgres:
    """Use it in a `with`. Anyone may log in as `postgres`; any other role needs its password."""

    def __init__(self):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        if not found:
            lacking("PostgreSQL is not installed")
        self._programs = Path(found).resolve().parent
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="postgres-"))  # Its user cannot enter pytest's folders.
        self._user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL will not run as root.
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        rules = (f"host {each} 127.0.0.1/32 trust\n" for each in ("all postgres", "replication postgres"))
        (self._folder / "data/pg_hba.conf").write_text("".join(rules) + "host all all 127.0.0.1/32 scram-sha-256\n")
        self.start()
        return self

    def __exit__(self, *exception):
        if (self._folder / "data/postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        settings = "-c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c wal_level=logical -c fsync=off"
        self._run("pg_ctl", "-D", "data", "-l", "log", "-w", "start", "-o", f"-p {self.port} {settings}")

    def stop(self):
        self._run("pg_ctl", "-D", "data", "-w", "-m", "immediate", "stop")

    def create(self, database):
        """Gives the new database's URL, without a driver's name."""
        self._run("createdb", "-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres", database)
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def _run(self, program, *args):
        done = subprocess.run(
            [self._programs / program, *args], cwd=self._folder, user=self._user, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
