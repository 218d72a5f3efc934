"""What the options of all commands have in common."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

import click

Decorated = TypeVar("Decorated", bound=Callable[..., Any])


def option(flag: str, *names: str, **settings: Any) -> Callable[[Decorated], Decorated]:
    """A click option that NETFORECAST_<OPTION> can set too."""
    variable = "NETFORECAST_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, **{"show_default": True, **settings})


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """One decorator that adds these options, in this order."""
    return lambda command: reduce(lambda decorated, add: add(decorated), reversed(options), command)
