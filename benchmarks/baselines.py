"""What the stream is measured against. Run as a program, this is the stock Faust agent."""

import asyncio
import logging
import os
import statistics
import subprocess
import sys
import time

from aiokafka import AIOKafkaProducer
from aiokafka.structs import TopicPartition

_MOST_RECORDS = 150_000


def stock_faust_rate(cluster, records, scratch):
    """Records a second through an agent that does nothing, from its first record on."""
    command = [sys.executable, "-m", "benchmarks.baselines", cluster.broker, cluster.topic("orders"), scratch]
    done = subprocess.run([*command, str(min(records, _MOST_RECORDS))], check=True, capture_output=True, timeout=600)
    return float(done.stdout.splitlines()[-1])


async def _do_nothing(broker, topic, scratch, count):
    import faust

    app = faust.App(
        f"stock-{topic}",
        broker=f"kafka://{broker}",
        datadir=f"{scratch}/faust",
        web_enabled=False,
        topic_disable_leader=True,
    )

    @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))
    async def nothing(stream):
        seen = 0
        async for _ in stream:
            if not seen:
                began = time.perf_counter()
            seen += 1
            if seen == int(count):
                print(seen / (time.perf_counter() - began), flush=True)
                os._exit(0)

    await app.start()
    await asyncio.Event().wait()


def bare_transaction_seconds(cluster, count=300):
    """The median of transactions of one record and one offset, back to back, on stock aiokafka."""
    logging.getLogger("aiokafka").setLevel(logging.ERROR)  # It warns of each harmless retry.
    topic = f"{cluster.prefix}-bare"
    with cluster.admin() as admin:
        admin.create_topics({topic: {"num_partitions": 1, "replication_factor": 1}})
        admin.wait_for_topics([topic])

    async def measure():
        times = []
        async with AIOKafkaProducer(transactional_id=topic, **cluster.client_options()) as producer:
            for offset in range(count):
                began = time.perf_counter()
                async with producer.transaction():
                    await producer.send(topic, b"one record")
                    await producer.send_offsets_to_transaction({TopicPartition(topic, 0): offset}, topic)
                times.append(time.perf_counter() - began)
        return statistics.median(times)

    return asyncio.run(measure())


if __name__ == "__main__":
    import uvloop

    uvloop.run(_do_nothing(*sys.argv[1:]))
