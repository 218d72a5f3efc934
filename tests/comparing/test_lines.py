from datetime import UTC
from random import Random

import pytest

from netforecast.comparing.line_matching import match_lines
from netforecast.model.facts import Order


def lines(text):
    """Each is written as item, due day, quantity and, if it is closed, a c."""
    rows = [each.split() for each in text.split(", ")]
    return [
        Order("SO", str(number), item, "", "", 740_000 + int(due), int(quantity), "closed" if rest else "open")
        for number, (item, due, quantity, *rest) in enumerate(rows, 1)
    ]


@pytest.mark.parametrize(
    ("held", "given", "numbers"),
    [
        ("A 1 10, B 1 70", "B 1 70", "2"),
        ("A 1 10, B 1 70", "C 1 5, B 1 60, A 1 10", "3 2 1"),
        ("A 1 7, A 1 11, A 1 13", "A 1 9, A 1 13", "1 3"),
        ("A 1 10, A 8 10", "A 8 10", "2"),
        ("A 1 10, A 8 20", "A 9 20", "2"),
        ("A 1 10, A 8 10", "A 15 10, A 1 10", "2 1"),
        ("A 1 10 c", "A 8 10", "2"),
        ("A 1 10 c, A 1 10", "A 1 10", "2"),
        ("A 1 10 c, A 1 10", "A 1 10 c, A 1 10 c", "1 2"),
        ("A 1 10 c", "A 2 10 c", "1"),
        ("A 1 10", "A 1 10, A 1 10", "1 2"),
    ],
)
def test_a_row_gets_the_number_of_the_line_that_it_stands_for(held, given, numbers):
    match_lines(rows := lines(given), lines(held), {"SO"}, UTC)
    assert " ".join(row.line for row in rows) == numbers


@pytest.mark.parametrize("seed", range(50))
def test_no_two_rows_share_a_line_and_publishing_them_again_changes_nothing(seed):
    random, held = Random(seed), {}
    for _ in range(6):
        some = (
            f"{random.choice('AB')} {random.randrange(3)} {random.randrange(3)}" for _ in range(random.randint(1, 6))
        )
        text = ", ".join(each + random.choice(["", " c"]) for each in some)
        for again in (False, True):
            match_lines(rows := lines(text), held.values(), {"SO"}, UTC)
            assert len({row.line for row in rows}) == len(rows)
            assert not again or all(held[row.line] == row for row in rows)
            held |= {row.line: row for row in rows}
