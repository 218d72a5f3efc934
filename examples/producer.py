"""Sends a month's forecast, and an order that consumes part of it.

python examples/producer.py [BROKER [PREFIX]]
"""

import sys
from datetime import date, timedelta
from decimal import Decimal

from netforecast import Client, Forecast, NetforecastError, Order


def main() -> None:
    start = (date.today().replace(day=1) + timedelta(days=31)).replace(day=1)
    with Client(*sys.argv[1:3]) as client:
        client.send(Forecast(item="oak shelf", location="factory", start=start, quantity=200))
        # An order line is always sent whole. A higher version replaces it, whichever arrives first.
        for version, quantity in enumerate([Decimal(60), Decimal("72.5")], 1):
            due = start + timedelta(days=9)
            client.send(
                Order(
                    order_id="SO-1", item="oak shelf", location="factory", due=due, quantity=quantity, version=version
                )
            )
            print(f"Sent SO-1, version {version}: {quantity} due {due}")


if __name__ == "__main__":
    try:
        main()
    except NetforecastError as error:
        sys.exit(str(error))
