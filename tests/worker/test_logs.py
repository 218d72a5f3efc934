import json
import subprocess
import sys


def logged(log_format):
    program = f"""
import logging
from netforecast.worker.monitoring.logs import start_logging
start_logging({log_format!r}, False)
logging.getLogger("aiokafka").error("one of many retries")
logging.getLogger("netforecast.worker").warning("refused %s", "a\\nforged line \\x1b[2J")
"""
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stderr


def test_a_feeds_text_cannot_forge_a_line_and_libraries_are_quiet():
    [line] = logged("plain").splitlines()
    assert line.endswith("warning refused a\\nforged line \\x1b[2J")


def test_json_logs_have_one_object_a_line():
    [line] = logged("json").splitlines()
    assert json.loads(line).items() >= {"level": "warning", "message": "refused a\nforged line \x1b[2J"}.items()
