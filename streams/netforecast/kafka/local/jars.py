"""Kafka's jars, fetched from Maven Central once and kept in the user's cache folder."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from netforecast.errors import Unavailable

KAFKA_VERSION = "4.2.2"
"""4.3.0 to 4.4.0 can leave a transaction unended after a restart (KAFKA-20734), which fails the fault run."""
_ARTIFACTS = (f"org.apache.kafka:kafka_2.13:{KAFKA_VERSION}", "org.slf4j:slf4j-simple:1.7.36")


def kafka_jars() -> list[Path]:
    """The folder appears whole or not at all, so neither Ctrl-C nor a second caller can leave it broken."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "netforecast" / f"kafka-{KAFKA_VERSION}"
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix="download-", dir=folder.parent) as scratch:
            (fetched := Path(scratch, "jars")).mkdir()
            for jar in _download(Path(scratch)):
                shutil.copyfile(jar, fetched / jar.name)
            try:
                fetched.rename(folder)
            except OSError:
                if not folder.is_dir():  # Or another process was first.
                    raise
    return sorted(folder.glob("*.jar"))


def _download(scratch: Path) -> list[Path]:
    """jgo writes files in place, so it may only read the user's own Maven repository."""
    from jgo.env import EnvironmentBuilder
    from jgo.maven import MavenContext

    maven = MavenContext(repo_cache=scratch / "maven", local_repos=[MavenContext().repo_cache], timeout=60)
    builder = EnvironmentBuilder(maven, cache_dir=scratch / "jgo")
    try:
        return [jar for artifact in _ARTIFACTS for jar in builder.from_endpoint(artifact).all_jars]
    except Exception as error:  # jgo has no error type of its own.
        cause = " ".join(str(error).split())[:200]
        raise Unavailable(f"could not download Kafka {KAFKA_VERSION} from Maven Central: {cause}") from None
