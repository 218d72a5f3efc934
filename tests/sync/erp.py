"""A small ERP database, and ways to see what the workers hold of it."""

import os

from sqlalchemy import create_engine

from netforecast.comparing.export import Replacing
from netforecast.model.inputs import Inputs
from netforecast.model.values import UNIT
from netforecast.operations.held_state import held_inputs, policy_in_force
from netforecast.operations.publishing import publish
from netforecast.sources.sql.database import Database
from netforecast.sources.sql.query import parse_query
from netforecast.sync.rounds import Options, Rounds

POLICY = "today = 2027-01-04\n"


class Erp:
    """It starts with the orders SO-1 to SO-6, each with one line of that quantity."""

    def __init__(self, url):
        self.url = url
        rows = ", ".join(f"('SO-{n}', 1, 'pump', '2027-01-15', {n}, '2001-01-01 00:00:00')" for n in range(1, 7))
        self.run(
            "CREATE TABLE lines (order_id text, line int, item text, due date, quantity numeric, stamp timestamp)",
            f"INSERT INTO lines VALUES {rows}",
        )

    @classmethod
    def in_file(cls, folder):
        return cls(f"sqlite:///{os.fspath(folder)}/erp.db")

    def run(self, *statements):
        engine = create_engine(self.url.replace("postgresql:", "postgresql+psycopg:"))
        with engine.begin() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)
        engine.dispose()

    def rounds(self, cluster, policy="", force=False, repeats=True, **queries):
        publish(cluster, Inputs(), POLICY + policy)
        parsed = [parse_query(table, f"{table}.sql", sql) for table, sql in queries.items()]
        options = Options(Replacing(True, "cancelled", force), repeats=repeats)
        return Rounds(cluster, Database(self.url), parsed, options)


def sent(done):
    """Added, changed and withdrawn, over all tables."""
    return tuple(sum(getattr(each, name) for each in done.changes) for name in ("added", "changed", "withdrawn"))


def open_lines(cluster):
    held = held_inputs(cluster, ["orders"], policy_in_force(cluster)).orders
    return {f"{order}/{line}": each.quantity / UNIT for (order, line), each in held.items() if each.status == "open"}
