import pytest

from netforecast.errors import Unavailable
from netforecast.kafka.local import jars


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "netforecast"


def download(scratch, text="whole"):
    (scratch / "kafka.jar").write_text(text)
    yield scratch / "kafka.jar"


def test_a_download_that_was_cut_short_leaves_nothing_and_a_whole_one_is_kept(cache, monkeypatch):
    def cut_short(scratch):
        yield from download(scratch, "half")
        raise KeyboardInterrupt

    monkeypatch.setattr(jars, "_download", cut_short)
    with pytest.raises(KeyboardInterrupt):
        jars.kafka_jars()
    assert list(cache.iterdir()) == []
    for each in (download, cut_short):
        monkeypatch.setattr(jars, "_download", each)
        assert [jar.read_text() for jar in jars.kafka_jars()] == ["whole"]


def test_of_two_downloads_at_once_the_first_to_end_stays(monkeypatch):
    def overtaken(scratch):
        monkeypatch.setattr(jars, "_download", download)
        jars.kafka_jars()
        return download(scratch, "later")

    monkeypatch.setattr(jars, "_download", overtaken)
    assert [jar.read_text() for jar in jars.kafka_jars()] == ["whole"]


def test_a_failed_download_gets_one_line(monkeypatch):
    def offline(builder, artifact):
        raise ConnectionError("no route\nto the repository")

    monkeypatch.setattr(pytest.importorskip("jgo.env").EnvironmentBuilder, "from_endpoint", offline)
    with pytest.raises(Unavailable, match=r"could not download Kafka .*: no route to the repository"):
        jars.kafka_jars()
