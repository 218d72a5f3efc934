"""A Tryton database with the sales module. It needs no server: Tryton's client loads Tryton itself."""

import os
import subprocess
from pathlib import Path

from tests.harness import lacking
from tests.manual.pages import ROOT

PROGRAMS = ROOT / ".venv/tryton/bin"


class Tryton:
    def __init__(self, url, folder):
        """`url` names an empty PostgreSQL database."""
        if not (PROGRAMS / "trytond-admin").exists():
            lacking("Tryton is not installed: run make erp")
        self.url, self._folder = url, folder
        server, self._database = url.rsplit("/", 1)
        # With a queue worker promised and none running, a confirmed sale stays so until someone clicks Process.
        (folder / "trytond.conf").write_text(f"[database]\nuri = {server}/\npath = {folder}\n[queue]\nworker = True\n")
        (folder / "password").write_text("only for this test\n")

    def install(self):
        options = ["--email", "admin@example.com", "-u", "sale", "--activate-dependencies"]
        self._run(PROGRAMS / "trytond-admin", "-c", "trytond.conf", "-d", self._database, *options)

    def sales(self, step):
        """Runs a step of tryton_sales.py."""
        self._run(PROGRAMS / "python", Path(__file__).with_name("tryton_sales.py"), "trytond.conf", self.url, step)

    def _run(self, *command):
        variables = {**os.environ, "TRYTONPASSFILE": "password"}
        done = subprocess.run(
            command, cwd=self._folder, env=variables, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
