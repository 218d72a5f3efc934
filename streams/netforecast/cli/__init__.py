"""The `netforecast` command. Each subcommand is the `command` of its module in `commands`, imported when called."""

import sys
from importlib import import_module

import click

from netforecast.cli.output.terminal import show_notices
from netforecast.errors import BadInput, NetforecastError

COMMANDS = (
    "demo", "plan", "broker", "setup", "worker", "publish", "sync", "override", "policy",
    "export", "tail", "status", "explain", "dead-letters", "backup", "restore", "monitor",
)  # fmt: skip


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"netforecast.cli.commands.{cmd_name.replace('-', '_')}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="netforecast")
def netforecast() -> None:
    """Nets sales orders against the forecast, continuously on Kafka or once from files.

    Each option can also be set in the environment, as NETFORECAST_<OPTION>.
    """


def main() -> None:
    run(netforecast, prog_name="netforecast")


def run(command: click.Command, prog_name: str | None = None) -> None:
    show_notices()
    try:
        command(prog_name=prog_name)
    except (NetforecastError, OSError) as error:
        click.echo(f"netforecast: {error}", err=True)
        sys.exit(2 if isinstance(error, BadInput) else 1)
