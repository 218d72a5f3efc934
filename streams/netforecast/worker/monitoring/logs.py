"""Quiet logs: one line an event, plain or as JSON."""

import logging
from datetime import UTC, datetime

import orjson

from netforecast import notices
from netforecast.notices import printable


class _Plain(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return (
            f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname.lower():7} {printable(record.message)}"
        )


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return orjson.dumps(entry).decode()


def start_logging(log_format: str, verbose: bool) -> None:
    """Libraries log every retry as an error, so they are heard only on request. Never at DEBUG: that has secrets."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if log_format == "json" else _Plain())
    logging.basicConfig(handlers=[handler], level=logging.INFO if verbose else logging.CRITICAL, force=True)
    notices.log.handlers, notices.log.propagate = [], True
    logging.getLogger("netforecast").setLevel(logging.INFO)
    logging.getLogger("netforecast.kafka.hooks.faust_app").setLevel(logging.root.level)  # Faust logs as its subclasses.
    logging.captureWarnings(True)
