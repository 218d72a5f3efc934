import pytest

from netforecast.formats.dead_letter_headers import DeadLetter, dead_letter, read_dead_letter


def test_a_letter_is_the_record_and_connects_headers():
    key, value, headers = dead_letter("erp", 3, 17, b"k", b"v", (("trace", None),), "due: no")
    assert (key, value) == (b"k", b"v")
    assert headers == [
        ("trace", None),
        ("__connect.errors.topic", b"erp"),
        ("__connect.errors.partition", b"3"),
        ("__connect.errors.offset", b"17"),
        ("__connect.errors.exception.message", b"due: no"),
    ]
    assert read_dead_letter(key, value, headers) == DeadLetter(
        "erp", 3, 17, "due: no", b"k", b"v", [("trace", None)], False
    )


def test_a_record_that_was_a_letter_before_keeps_its_headers_apart_from_ours():
    earlier = dead_letter("first", 0, 1, None, None, None, "then")
    letter = read_dead_letter(*dead_letter("second", 2, 3, *earlier, "now"))
    assert letter == DeadLetter("second", 2, 3, "now", None, None, earlier[2], False)


@pytest.mark.parametrize(
    ("key", "value", "headers", "truncated"),
    [
        (None, b"v" * 5_000_000, [], True),
        (b"k" * 1_000_000, None, [], True),
        (b"k", b"v", [("big", b"h" * 1_000_000), ("é" * 500_000, None)], True),
        (b"k", b"v", [("", None)] * 500_000, True),
        (None, b"v" * 890_000, [], False),
    ],
    ids=["value", "key", "headers", "many headers", "the largest whole one"],
)
def test_a_letter_always_fits_a_topic_and_says_if_it_was_cut(key, value, headers, truncated):
    letter = dead_letter("t" * 249, 0, 1, key, value, headers, "é\ud800" * 1_000_000)
    sizes = [len(letter[0] or b""), len(letter[1] or b""), *(len(a.encode()) + len(b or b"") + 2 for a, b in letter[2])]
    assert sum(sizes) < 900_000
    read = read_dead_letter(*letter)
    assert read.truncated == truncated
    assert (read.value is None) == (value is None)


def test_a_strangers_record_on_the_topic_can_be_listed():
    letter = read_dead_letter(None, b"v", [("__connect.errors.offset", b"\xff")])
    assert (letter.topic, letter.partition, letter.offset) == ("", -1, -1)
