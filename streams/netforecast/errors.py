"""Errors, split by whose fault they are. Any other exception is netforecast's own fault."""


class NetforecastError(Exception):
    """A failure whose message is complete for a user. A command prints it and exits with 1."""


class BadInput(NetforecastError, ValueError):
    """The sender's fault: a record, file, policy or call that cannot be used. A command exits with 2."""


class Unavailable(NetforecastError):
    """Nobody's fault: a broker, registry or worker does not answer. The same call may work later."""
