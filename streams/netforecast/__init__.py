"""Nets sales orders against the forecast continuously, exactly once, on Kafka.

The names in `__all__` are the whole public API. Each is imported when first used, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netforecast.api.client import Client
    from netforecast.api.input_types import Customer, Forecast, Item, Location, Order, OrderHeader, Override
    from netforecast.api.planning import plan
    from netforecast.api.result_types import (
        Alert,
        AnticipatedDemand,
        Change,
        Demand,
        DemandHistory,
        NetForecast,
        OpenOrder,
        Outlier,
        Pegging,
        Results,
    )
    from netforecast.errors import BadInput, NetforecastError, Unavailable

__all__ = [
    "Alert", "AnticipatedDemand", "BadInput", "Change", "Client", "Customer", "Demand", "DemandHistory", "Forecast",
    "Item", "Location", "NetForecast", "NetforecastError", "OpenOrder", "Order", "OrderHeader", "Outlier",
    "Override", "Pegging", "Results", "Unavailable", "plan",
]  # fmt: skip

_HOMES = (
    "errors",
    "api.input_types",
    "api.result_types",
    "api.planning",
    "api.client",
)  # Quickest to import first.

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
