"""The value of `:since`. One that is too early only costs rows, and one that is too late delays a change."""

from datetime import UTC, datetime, tzinfo

BEGINNING = datetime(1900, 1, 1)
"""That of a full round."""


def earliest_reading(database_now: datetime, now: datetime, zone: tzinfo) -> datetime:
    """The earliest time that a row which changes now could be stamped with, without an offset.

    A column does not say which clock stamps it, the database's or a program's, nor in which time zone.
    """
    moments = [now, database_now] if database_now.tzinfo else [now]
    readings = [database_now, *(moment.astimezone(each) for moment in moments for each in (UTC, zone, None))]
    return min(reading.replace(tzinfo=None, microsecond=0) for reading in readings)
