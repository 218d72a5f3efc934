"""Child processes that never outlive their parent, and ports for them."""

import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

LOOPBACK = "127.0.0.1"

# Its standard input ends when the parent does, however that happens: no handler sees a kill -9.
_GUARD = f"""
import os, sys
sys.stdin.read()
os.kill(int(sys.argv[1]), {int(getattr(signal, "SIGKILL", signal.SIGTERM))})
"""
_handed_out: set[int] = set()


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        if sys.platform == "linux":  # Connections that linger after a server has gone do not stop the next one.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True


def free_port() -> int:
    """One below the range of outgoing connections, so that none of those takes it while its server is down."""
    while True:
        port = random.SystemRandom().randrange(10_000, 32_000)
        if port not in _handed_out and is_free(port):
            _handed_out.add(port)
            return port


class Child:
    """A running process that appends its output to `log`. `env` is laid over this process's environment."""

    def __init__(self, command: Sequence[str | Path], log: Path, env: Mapping[str, str] | None = None) -> None:
        self.log = log
        with log.open("ab") as output:
            self._log_start = output.tell()
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env={**os.environ, **(env or {})}
            )
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def pid(self) -> int:
        return self.process.pid

    @property
    def running(self) -> bool:
        if self.process.poll() is None:
            return True
        self._dismiss_guard()
        return False

    def output(self) -> str:
        with self.log.open("rb") as log:
            log.seek(self._log_start)
            return log.read().decode(errors="replace")

    def wait(self, timeout: float | None = None) -> int:
        """Its exit status. Raises subprocess.TimeoutExpired."""
        status = self.process.wait(timeout)
        self._dismiss_guard()
        return status

    def kill(self) -> int:
        self.process.kill()
        return self.wait()

    def stop(self, patience: float = 30) -> int:
        """Sends SIGTERM, and kills it if that takes too long or is interrupted."""
        self.process.terminate()
        try:
            return self.wait(patience)
        except subprocess.TimeoutExpired:
            return self.kill()
        finally:
            self.kill()

    def _dismiss_guard(self) -> None:
        self._guard.kill()
        self._guard.wait()
        assert self._guard.stdin
        self._guard.stdin.close()
