"""Keeps each item's gross requirement, its open orders plus its net forecast, current as the changes come.

python examples/mrp_consumer.py [BROKER [PREFIX]]
"""

import sys
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

from netforecast import Client, NetForecast, NetforecastError, OpenOrder


def quantity_of(row: object) -> Decimal:
    match row:
        case NetForecast():
            return row.net
        case OpenOrder():
            return row.open_quantity
    return Decimal(0)  # The row is gone.


def main() -> None:
    held: dict[object, Decimal] = {}
    required: defaultdict[object, Decimal] = defaultdict(Decimal)
    with Client(*sys.argv[1:3]) as client:
        # The topics keep the last change of every row, so reading from the start rebuilds all of this.
        for change in client.changes(NetForecast, OpenOrder):
            item, location = change.key[:2]
            # A change holds the whole row, so it replaces what was held: applying one twice does no harm.
            before, now = held.pop((change.table, change.key), 0), quantity_of(change.row)
            if now:
                held[change.table, change.key] = now
            required[item, location] += now - before
            print(f"{item!r} at {location!r} needs {required[item, location].normalize():f}", flush=True)


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            main()
    except NetforecastError as error:
        sys.exit(str(error))
