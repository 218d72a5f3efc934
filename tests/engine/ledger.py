"""A consumer of the output topics that trusts nothing."""

from collections import Counter

from netforecast.model.tables import OUTPUTS
from tests.engine.plain import to_plain


class Ledger:
    """Holds the current rows, and checks each record against the promises of the output topics as it comes."""

    def __init__(self):
        self.rows = {table: {} for table in OUTPUTS}
        self.counts = Counter()
        self._sequences, self._partitions = {}, {}

    def apply(self, table, partition, change):
        identity = tuple(getattr(change.row, field.name) for field in OUTPUTS[table].identity)
        self.take(table, partition, identity, None if change.gone else change)

    def take(self, table, partition, identity, change):
        """A change of None is a tombstone."""
        place, held = f"{table} {identity}", self.rows[table].pop(identity, None)
        self.counts[table] += 1
        if table != "planning_date":
            item = identity[table == "alerts"]
            assert self._partitions.setdefault(item, partition) == partition, f"{place}: on a second partition"
        if change is None:
            assert held is not None, f"{place}: a tombstone for no row"
            return
        last = self._sequences.get((table, identity), -1)
        assert change.sequence > last, f"{place}: sequence {change.sequence} follows {last}"
        assert change.row != held, f"{place}: sent again unchanged"
        if table == "net_forecast":
            net = held.net if held else 0
            assert change.previous_net == net, f"{place}: previous_net is {change.previous_net}, the last net {net}"
            assert change.cause, f"{place}: no cause"
        self.rows[table][identity], self._sequences[table, identity] = change.row, change.sequence

    def results(self):
        tables = [table for table in OUTPUTS if table != "planning_date"]
        return {table: [to_plain(table, row) for row in self.rows[table].values()] for table in tables}

    def planning_dates(self):
        return [row.today for row in self.rows["planning_date"].values()]
