import traceback
from datetime import UTC, datetime, timedelta, timezone

import pytest

from netforecast.errors import BadInput, NetforecastError, Unavailable
from netforecast.sources.grid import text_of
from netforecast.sources.sql.address import Address
from netforecast.sources.sql.cells import cell_of
from netforecast.sources.sql.database import Database
from netforecast.sources.sql.query import parse_query
from netforecast.sync.since import BEGINNING, earliest_reading
from tests.sync.erp import Erp


def rows_in(transaction, sql):
    _, chunks = transaction.run(parse_query("orders", "q.sql", sql), BEGINNING)
    return [[text_of(cell_of(value)) for value in row] for columns in chunks for row in zip(*columns, strict=True)]


def rows(url, sql):
    with Database(url).transaction() as transaction:
        return rows_in(transaction, sql)


def test_postgresqls_values_become_cells_and_the_users_colons_survive(postgres):
    url = postgres.create("cells") + "?options=-c%20timezone%3DAsia/Tokyo"
    cases = {
        "1.200::numeric": "1.2",
        "12345678901234567890123::numeric": "12345678901234567890123",
        "'NaN'::numeric": "NaN",
        "'2027-01-15 00:00+09'::timestamptz": "2027-01-15",
        "'2027-01-15 10:30:00+09'::timestamptz": "2027-01-15 10:30:00+09:00",
        "'infinity'::date": "infinity",
        "'-infinity'::timestamptz": "-infinity",
        "'00000000-0000-0000-0000-00000000000a'::uuid": "00000000-0000-0000-0000-00000000000a",
        "'pump'::bytea": "pump",
        r"'\xff00'::bytea": "ff00",
        "true": "true",
        "NULL": "",
        "'pump'::char(9)": "pump",
        "'a :b; 5% :since' /* it's :c */": "a :b; 5% :since",
        "$$:d$$": ":d",
        ":since::date": "1900-01-01",
    }
    assert rows(url, f"-- first\nSELECT {', '.join(cases)}; -- last") == [list(cases.values())]


def test_postgresql_gives_one_snapshot_and_refuses_a_write(postgres):
    erp = Erp(postgres.create("snapshot"))
    erp.run("CREATE SEQUENCE numbers")
    with Database(erp.url).transaction() as transaction:
        assert rows_in(transaction, "SELECT count(*) FROM pg_cursors") == [["1"]]
        erp.run("DELETE FROM lines")
        assert len(rows_in(transaction, "SELECT * FROM lines")) == 6
        with pytest.raises(BadInput, match="read-only"):
            rows_in(transaction, "SELECT nextval('numbers')")


def test_sqlite_is_neither_written_nor_created(tmp_path):
    with pytest.raises(Unavailable, match="unable to open"):
        rows(f"sqlite:///{tmp_path}/erp.db", "SELECT 1")
    assert not list(tmp_path.iterdir())
    with pytest.raises(BadInput, match="readonly"):
        rows(Erp.in_file(tmp_path).url, "WITH one AS (SELECT 1) DELETE FROM lines")


@pytest.mark.parametrize("sql", ["", "DELETE FROM lines", "SELECT 1; COMMIT"])
def test_a_file_must_hold_one_query(sql):
    with pytest.raises(BadInput, match="one query"):
        parse_query("orders", "q.sql", sql)


@pytest.mark.parametrize(
    "url",
    ["erp:hunter2", "postgresql://me:hunter2/erp", "postgresql://me:x@hunter2@db/erp", "nosuch://me:hunter2@db/erp"],
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(NetforecastError) as caught:
        Database(url)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hun%3Bter2@db/erp",
        "postgresql://db/erp?password=hun%3Bter2",
        "mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3D%7Bhun%3Bter2%7D%3BSERVER%3Ddb",
    ],
)
def test_a_drivers_message_loses_the_password(url):
    assert Address(url).without_secrets("bad hun;ter2 or hun%3Bter2") == "bad *** or ***"


def test_since_follows_the_clock_and_zone_that_are_furthest_behind():
    now, west, east = datetime(2027, 1, 15, 12, tzinfo=UTC), *(timezone(timedelta(hours=n)) for n in (-13, 9))
    assert earliest_reading(now.astimezone(east), now, west) == datetime(2027, 1, 14, 23)
    assert earliest_reading(now.astimezone(west) - timedelta(hours=1), now, east) == datetime(2027, 1, 14, 22)
