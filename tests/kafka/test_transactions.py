"""What `commit` raises when Kafka has taken its transaction away, with a real producer on a real broker.

The driver takes a KafkaError for a setback, and anything else for a bug.
"""

import asyncio
from contextlib import asynccontextmanager
from functools import partial

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.errors import IllegalOperation, InvalidProducerIdMapping, KafkaError, ProducerFenced
from kafka import TopicPartition
from kafka.admin import NewTopic

from netforecast.kafka import transactions as commit
from netforecast.kafka.hooks.membership import Partition
from netforecast.kafka.reader import read_to_end
from tests.harness import PATIENCE, wait_for
from tests.system.launcher import STEPS

WRITTEN, PROBED, UNTOUCHED = range(3)
BATCHES = 3


class Bench:
    def __init__(self, cluster, monkeypatch):
        self.cluster, self.monkeypatch, self.topic = cluster, monkeypatch, f"{cluster.prefix}-results"
        with cluster.admin() as admin:
            admin.create_topics([NewTopic(self.topic, 3, 1)])

    def transaction(self):
        """With several batches for one partition, `send_records` is still at work when the broker first answers."""
        at = Partition(self.topic, WRITTEN)
        transaction = commit.Transaction(offsets={at: (1, "")})
        transaction.add(at, [(b"key", bytes(100_000))] * BATCHES, [])
        assert len(transaction.records[at]) == BATCHES
        return transaction

    @asynccontextmanager
    async def producer(self):
        # A failed producer leaves futures that log when collected. Python 3.11.7 fails if it is parsing just then.
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        async with asyncio.timeout(PATIENCE):
            producer = await commit.open_producer(self.cluster, 0)
            try:
                yield producer
            finally:
                await producer.stop()

    def commit(self, transaction=None, first=None, **before):
        """`first` gets the producer ahead of the commit, and each of `before` ahead of the step of its name."""

        async def hooked(hook, step, producer, *args):
            await hook(producer)
            return await step(*args)

        async def run():
            async with self.producer() as producer:
                for name, hook in before.items():
                    self.monkeypatch.setattr(commit, name, partial(hooked, hook, getattr(commit, name), producer))
                if first:
                    await first(producer)
                await commit.commit(producer, self.cluster.group, transaction or self.transaction())

        asyncio.run(run())

    def committed(self):
        """How many records and offsets the next owner finds."""
        asyncio.run(self.fence())
        with self.cluster.admin() as admin:
            offsets = admin.list_group_offsets(self.cluster.group).get(self.cluster.group) or {}
        return len(list(read_to_end(self.cluster, self.topic))), len(offsets)

    async def fence(self, _=None):
        await commit.fence_all(self.cluster, 1)

    async def time_out(self, producer):
        """The broker's clock runs from the first record, and it leaves a marker behind that when it aborts."""
        await producer.send_and_wait(self.topic, b"probe", partition=PROBED)
        probed = TopicPartition(self.topic, PROBED)
        with self.cluster.consumer() as consumer:
            await asyncio.to_thread(wait_for, lambda: consumer.end_offsets([probed])[probed])

    async def notice(self, producer):
        """A new partition must be enrolled, and the refusal of that ends aiokafka's sender."""
        if not producer._txn_manager.is_in_transaction():
            await producer.begin_transaction()
        receipt = await producer.send(self.topic, b"probe", partition=UNTOUCHED)
        await asyncio.gather(receipt, producer._sender.sender_task, return_exceptions=True)


@pytest.fixture
def bench(cluster, monkeypatch):
    return Bench(cluster, monkeypatch)


def in_turn(*hooks):
    async def run(producer):
        for hook in hooks:
            await hook(producer)

    return run


def test_an_undisturbed_commit_is_whole(bench):
    bench.commit()
    assert bench.committed() == (BATCHES, 1)


@pytest.mark.parametrize("noticed", [False, True], ids=["unnoticed", "noticed"])
@pytest.mark.parametrize("step", STEPS)
def test_a_fence_before_any_step_is_raised_as_such(bench, step, noticed):
    with pytest.raises(ProducerFenced):
        bench.commit(**{step: in_turn(bench.fence, *[bench.notice] * noticed)})
    assert bench.committed() == (0, 0)


def test_a_fence_that_was_noticed_before_the_commit_is_raised_as_such(bench):
    with pytest.raises(ProducerFenced):
        bench.commit(first=in_turn(bench.fence, bench.notice))
    assert bench.committed() == (0, 0)


def test_a_fence_that_is_noticed_while_a_topic_is_looked_up_is_raised_as_such(bench):
    """As in a first commit with results, where the partitions of known topics are refused in the meantime."""

    async def look_up_slowly(producer):
        look_up = producer.client._wait_on_metadata

        async def slowly(topic):
            producer.client._wait_on_metadata = look_up
            await bench.notice(producer)
            return await look_up(topic)

        producer.client._wait_on_metadata = slowly

    with pytest.raises(ProducerFenced):
        bench.commit(send_records=in_turn(bench.fence, look_up_slowly))
    assert bench.committed() == (0, 0)


def test_a_fence_that_only_the_records_meet_is_raised_as_such(bench):
    """Their partition is enrolled already, so the sender lives on, and would ask to commit."""

    async def enrol(producer):
        await producer.send_and_wait(bench.topic, b"probe", partition=WRITTEN)

    with pytest.raises(ProducerFenced):
        bench.commit(commit.Transaction(bench.transaction().records), send_records=in_turn(enrol, bench.fence))
    assert bench.committed() == (0, 0)


@pytest.mark.parametrize("noticed", [False, True], ids=["unnoticed", "noticed"])
@pytest.mark.parametrize("step", STEPS[1:])
def test_a_transaction_that_timed_out_before_any_step_is_raised_as_a_fence(bench, monkeypatch, step, noticed):
    make = AIOKafkaProducer.__init__
    monkeypatch.setattr(
        AIOKafkaProducer, "__init__", lambda self, **options: make(self, transaction_timeout_ms=1000, **options)
    )
    with pytest.raises(ProducerFenced):
        bench.commit(**{step: in_turn(bench.time_out, *[bench.notice] * noticed)})
    assert bench.committed() == (0, 0)


@pytest.mark.parametrize("step", STEPS)
def test_an_id_that_the_broker_does_not_know_is_named_as_the_cause(bench, step):
    """The broker answers so once the id has expired, which takes a week."""

    async def forget(producer):
        state = producer._txn_manager
        state._pid_and_epoch = state._pid_and_epoch._replace(pid=state.producer_id + 1_000_000)

    with pytest.raises(KafkaError) as raised:
        bench.commit(**{step: in_turn(forget, bench.notice)})
    assert isinstance(raised.value.__cause__, InvalidProducerIdMapping)
    assert bench.committed() == (0, 0)


@pytest.mark.parametrize("step", STEPS)
def test_a_sender_that_ends_without_an_error_does_not_hang_the_commit(bench, step):
    """It takes any cancellation for a stop, and then fails none of the futures that wait for it."""

    async def end_sender(producer):
        await producer.partitions_for(bench.topic)  # By now the sender has begun.
        await producer._sender.close()

    with pytest.raises(KafkaError, match="stopped sending"):
        bench.commit(**{step: end_sender})
    assert bench.committed() == (0, 0)


@pytest.mark.parametrize("bug", [ZeroDivisionError, AssertionError, IllegalOperation])
@pytest.mark.parametrize("step", ["begin", "end"])
def test_a_bug_in_a_step_is_raised_as_it_is(bench, step, bug):
    async def fail(_):
        raise bug

    with pytest.raises(bug):
        bench.commit(**{step: fail})
    assert bench.committed() == (0, 0)


def test_a_bug_is_not_hidden_by_a_fence(bench):
    async def fail(_):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        bench.commit(first=in_turn(bench.fence, bench.notice), begin=fail)


def test_a_bug_that_only_the_sender_meets_is_raised_as_it_is(bench):
    transaction = bench.transaction()
    transaction.offsets = {Partition(bench.topic, WRITTEN): (1 << 70, "")}
    with pytest.raises(ValueError, match=str(1 << 70)):
        bench.commit(transaction)
    assert bench.committed() == (0, 0)


def test_a_producer_that_learns_of_the_fence_as_it_stops_closes_its_connections(bench):
    async def run():
        async with bench.producer() as producer:
            await producer.begin_transaction()
            await bench.fence()
            asking, send = asyncio.Event(), producer.client.send

            async def send_once_stopping(*args, **options):
                asking.set()
                while not producer._sender.sender_task.cancelling():
                    await asyncio.sleep(0)
                return await send(*args, **options)

            producer.client.send = send_once_stopping
            offsets = asyncio.create_task(commit.send_offsets(producer, "group", bench.transaction().offsets))
            await asking.wait()
        with pytest.raises(ProducerFenced):
            await offsets
        assert not any(connection.connected() for connection in producer.client._conns.values())

    asyncio.run(run())


def test_no_fence_is_left_running_when_one_fails(cluster, monkeypatch):
    """It would shut out a worker of the next generation."""
    open_producer, opened = commit.open_producer, []

    async def open_all_but_the_first(cluster, number):
        if number == 0:
            raise KafkaError("refused")
        opened.append(await open_producer(cluster, number))
        return opened[-1]

    monkeypatch.setattr(commit, "open_producer", open_all_but_the_first)
    with pytest.raises(KafkaError, match="refused"):
        asyncio.run(commit.fence_all(cluster, 3))
    assert len(opened) == 2
