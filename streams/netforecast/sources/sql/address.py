"""A database's URL, and the secrets in it that no message may show."""

import re
from pathlib import Path
from urllib.parse import quote, quote_plus

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from netforecast.errors import BadInput

_SECRET_NAME = r"pass|pwd|secret|token|key|credential"
_SECRET_SETTING = re.compile(rf"(?:{_SECRET_NAME})\w*\s*=\s*(\{{(?:[^}}]|\}}\}})*\}}|'[^']*'|[^;]*)", re.IGNORECASE)


class Address:
    def __init__(self, text: str) -> None:
        """Raises BadInput, without the text."""
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            raise BadInput(
                "--source takes a URL such as postgresql://user@host/erp or sqlite:///erp.db. "
                "In a password, write @ as %40"
            ) from None
        self.is_sqlite = url.get_backend_name() == "sqlite"
        if not self.is_sqlite and ("@" in f"{url.host}{url.database}" or (url.password and _ends_early(text))):
            raise BadInput("--source has an @ too many: in a password or an option, write @ as %40")
        self.name = f"the database {url.database or url.host or url.get_backend_name()}"
        self._secrets = sorted(_secrets(url), key=len, reverse=True)
        self.name = self.without_secrets(self.name)
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        self.url = _read_only_file(url) if self.is_sqlite else url

    def without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def _ends_early(text: str) -> bool:
    """Whether a part of the password may have been taken for the host, which messages show."""
    return "@" in text.partition("://")[2].partition(":")[2].partition("@")[2]


def _secrets(url: URL) -> set[str]:
    found = {url.password or ""}
    for name, values in url.normalized_query.items():
        for value in values:
            if re.search(_SECRET_NAME, name, re.IGNORECASE):
                found.add(value)
            for setting in _SECRET_SETTING.findall(value):  # As in odbc_connect.
                found |= {setting, setting.strip("{}' ").replace("}}", "}"), *setting.split()[:1]}
    forms = ((each, quote(each, safe=""), quote_plus(each), repr(each)[1:-1]) for each in found if each)
    return {form for each in forms for form in each}


def _read_only_file(url: URL) -> URL:
    """In any other mode, SQLite creates a file that is missing."""
    if not url.database or url.database == ":memory:":
        raise BadInput("--source names no file: write sqlite:///erp.db, or four slashes before an absolute path")
    is_uri = "uri" in url.query and url.database.startswith("file:")
    file = url.database if is_uri else Path(url.database).absolute().as_uri()
    return url.set(database=file).update_query_dict({"mode": "ro", "uri": "true"})
