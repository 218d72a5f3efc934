"""Plays a history to engines and to `plan`, and holds both to the naive calculation."""

from dataclasses import replace
from random import Random

from tests.engine.histories import as_files, facts_of
from tests.engine.plain import planned
from tests.engine.simulation import Simulation
from tests.naive import calculate, differences


def play(acts, seed, workers, overlap=False):
    """With `overlap`, an act may begin while the records of the last are still on their way."""
    random = Random(seed)
    simulation = Simulation(random, random.choice([2, 3, 5] if workers > 1 else [1, 3]), workers, restarts=0.12)
    arrived, earlier = [], []
    for number, act in enumerate(acts, 1):
        simulation.set_clock(act.clock)
        simulation.send(act.opening)
        if not overlap and number > 1:
            simulation.drain()
        simulation.send(act.records)
        arrived += act.opening + act.records
        if overlap and number < len(acts):
            for _ in range(random.randrange(8)):
                simulation.step()
            continue
        simulation.drain()
        streamed = simulation.ledger.results()
        tables, policy = facts_of(arrived)
        # In a race, what a fixed demand was when it fell overdue is only known from what went out.
        tables["anticipated_demand"] = streamed["anticipated_demand"] if overlap else earlier
        wanted, from_files = calculate(tables, policy, act.today), planned(as_files(tables, policy), policy, act.today)
        earlier = wanted["anticipated_demand"]
        _agree(f"act {number}: plan", from_files, wanted)
        _agree(f"act {number}: the engine", streamed, {table: from_files[table] for table in streamed})
        assert simulation.ledger.planning_dates() == [act.today.toordinal()] * simulation.partitions
    return simulation


def _agree(who, got, wanted):
    found = differences(got, wanted)
    assert not found, "\n  ".join([f"{who} is wrong", *found[:6]])


def check(acts, seed, **how):
    """As `play`, but a failure shows the smallest history that it can find."""
    try:
        return play(acts, seed, **how)
    except Exception as error:
        acts, fault = _shrunk(acts, repr(error), lambda acts: _fault(acts, seed, how))
        lines = [f"seed {seed}: {fault}"]
        for act in acts:
            lines += [
                f"on {act.today}",
                *(f"  first {each}" for each in act.opening),
                *(f"  {each}" for each in act.records),
            ]
        raise AssertionError("\n".join(lines)) from error


def _fault(acts, seed, how):
    # A smaller history is delivered differently, so it gets a few chances to fail.
    for attempt in range(4):
        try:
            play(acts, seed + attempt, **how)
        except Exception as error:
            return f"{type(error).__name__}: {error}"
    return None


def _shrunk(acts, fault, fault_of):
    while len(acts) > 1 and (found := fault_of(acts[:-1])):
        acts, fault = acts[:-1], found
    for size in (64, 16, 4, 1):
        for index in reversed(range(len(acts))):
            for start in reversed(range(0, len(acts[index].records), size)):
                records = acts[index].records
                kept = [
                    each for at, each in enumerate(records) if each[0] == "policy" or not start <= at < start + size
                ]
                smaller = [*acts[:index], replace(acts[index], records=kept), *acts[index + 1 :]]
                if kept != records and (found := fault_of(smaller)):
                    acts, fault = smaller, found
    return acts, fault
