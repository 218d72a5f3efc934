"""The stored records of a system in mid-stream, moved to other partitions or read as the inputs that it holds."""

from random import Random

import pytest

from netforecast.backup.repartitioning import Repartitioner
from netforecast.comparing.held_inputs import HeldInputs
from netforecast.engine.state.formats import FORMAT, from_inbox
from netforecast.model.policy_file import read_policy
from netforecast.model.tables import INPUTS, to_plain
from tests.engine.histories import Author, facts_of
from tests.engine.plain import to_fact
from tests.engine.simulation import Simulation
from tests.naive import calculate, differences

TABLES = [table for table in INPUTS if table != "policy"]


def in_mid_stream(author, acts):
    """With records in its feeds and inboxes."""
    random = Random(author.random.random())
    system = Simulation(random, random.choice([2, 3, 5]), 3, restarts=0.1)
    for number, act in enumerate(author.write(acts, 30), 1):
        system.set_clock(act.clock)
        system.send(act.opening)
        system.drain() if number > 1 else system.flush()
        system.send(act.records)
        if number < acts:
            system.drain()
    for _ in range(random.randrange(12)):
        system.step()
    return system


def moved(system, partitions):
    [first] = [engine.plannings[0] for engine in system.engines if 0 in engine.owned]
    routes = Repartitioner(system.partitions, partitions, first.policy.timezone)
    new = Simulation(system.random, partitions, 2, restarts=0.1)
    for (stage, partition), records in system.changelogs.items():
        for target, some in routes.changelog((stage, partition), records).items():
            new.changelogs[stage, target] += some
    posted = [routes.inbox_records(address, value) for address, values in system.inboxes.items() for value in values]
    for address, records in routes.last_changelog().items():
        new.changelogs[address] += records
    for mail in (*posted, routes.last_inbox_records()):
        for address, values in mail.items():
            new.inboxes[address] += values
    new.now, new.checks_overdue = system.now, False  # It sends the overdue ones too.
    new.restart()
    new.send([record for feed in system.feeds.values() for record in feed])
    return new


@pytest.mark.parametrize("seed", range(40))
def test_a_system_goes_on_among_other_partitions_with_the_same_results(seed):
    author = Author(f"moved {seed}", forgetting=bool(seed % 2))
    system = in_mid_stream(author, 6 if seed % 2 else 2)
    new = moved(system, 1 + seed % 7)
    for number in range(3):
        for each in (system, new):
            each.drain()
        got, wanted = new.ledger.results(), system.ledger.results()
        assert differences(got, wanted) == [], f"after {number} more acts"
        assert new.ledger.planning_dates() == [author.today.toordinal()] * new.partitions
        act = author.act(20)
        for each in (system, new):
            each.set_clock(act.clock)
            each.send(act.opening)
            each.drain()
            each.send(act.records)


@pytest.mark.parametrize("seed", range(40))
def test_the_held_inputs_are_those_that_the_workers_will_have_once_they_have_caught_up(seed):
    author = Author(f"held {seed}")
    author.timestamps, author.start_time = 0, ""
    system = in_mid_stream(author, 2)
    tables, text = facts_of([each for act in author.acts for each in act.opening + act.records])
    held = HeldInputs(TABLES, read_policy(text), author.today.toordinal())
    for (stage, _), records in system.changelogs.items():
        held.restore(stage, records)
    for (stage, _), values in system.inboxes.items():
        for value in values:
            held.receive(stage, from_inbox(value))
    held.open([{"format": FORMAT}])
    held.accept([to_fact(*record) for feed in system.feeds.values() for record in feed])
    plain = {table: [to_plain(table, row) for row in held.rows(table)] for table in TABLES}
    assert differences(calculate(plain, text, author.today), calculate(tables, text, author.today)) == []
