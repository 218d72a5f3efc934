"""One fault run: a broker, two workers, a feeder, and a list of faults."""

import time
from random import Random

from netforecast.errors import Unavailable
from tests.harness import Workers, fresh_cluster, local_kafka, wait_for
from tests.soak.faults import FAULTS
from tests.soak.feeder import Feeder
from tests.system.rigging import shares, start_rigged
from tests.system.stream import PATIENCE, Stream

_WORKERS = 2


def soak(folder, seed, faults, nodes=1, sabotage=None, say=print):
    """Raises AssertionError at the first promise that is broken. Gives the count of output records by table."""
    kafka = local_kafka(folder / "kafka", nodes=nodes, settings={"log.cleaner.backoff.ms": "500"})
    cluster = fresh_cluster(kafka.address)
    with kafka, Stream(cluster) as stream, Workers(cluster, folder) as workers:
        run = Run(kafka, cluster, workers, Feeder(stream, seed), Random(seed), sabotage)
        run.feeder.start()
        try:
            run.recover()
            for number, name in enumerate(faults, 1):
                began = time.monotonic()
                run.wait_for_traffic()
                FAULTS[name](run)
                run.recover()
                say(f"{number:3}/{len(faults)} {name}: right after {time.monotonic() - began:.0f} s")
                if number >= len(faults) / 2:
                    run.feeder.forget.set()
        finally:
            run.feeder.finish.set()
        run.wait_for(lambda: not run.feeder.is_alive(), "the last check")
        counts = stream.ledger.counts
        say(
            f"{len(stream.sent):,} records in, {counts.total():,} changes out, {run.feeder.checks} checks "
            f"against the naive answer, {len(workers.started)} workers started"
        )
        return counts


class Run:
    def __init__(self, kafka, cluster, workers, feeder, random, sabotage):
        self.kafka, self.cluster, self.workers, self.feeder, self.random = kafka, cluster, workers, feeder, random
        self.outage = False
        """Whether the current fault has taken a broker away, which a worker may answer by exiting."""
        self._files = {"sabotage": sabotage} if sabotage else {}
        self._ended = []

    def start_worker(self):
        return start_rigged(self.workers, wait=False, **self._files)

    def any_worker(self):
        return self.random.choice(self.workers.running)

    def end(self, worker):
        """Notes that the fault is about to end it."""
        self._ended.append(worker)
        return worker

    def wait_for(self, condition, what):
        def holds():
            try:
                answer = condition()
            except Unavailable:
                answer = False
            self._supervise()
            return answer

        return wait_for(holds, PATIENCE, what)

    def wait_for_traffic(self):
        self.wait_for(self.feeder.streaming.is_set, "records to flow")
        time.sleep(self.random.uniform(0, 0.5))

    def wait_for_check(self):
        checks = self.feeder.checks
        self.wait_for(lambda: self.feeder.checks > checks, "the workers to catch up")

    def wait_for_group(self):
        def is_whole():
            running = self.workers.running
            well = all(worker.get(path)[0] == 200 for worker in running for path in ("/readyz", "/healthz"))
            return well and len(shares(self.cluster)) == len(running)

        self.wait_for(is_whole, "every worker to be ready and healthy")

    def recover(self):
        while len(self.workers.running) < _WORKERS:
            self.start_worker()
        self.wait_for_group()
        self.wait_for_check()
        self.outage = False

    def _supervise(self):
        if self.feeder.failure:
            raise self.feeder.failure
        for worker in list(self.workers.started):
            if not worker.running and worker not in self._ended:
                output = self.end(worker).output()
                assert self.outage, f"{worker.log.name} exited by itself:\n{output[-3000:]}"
                assert "Traceback" not in output, f"{worker.log.name} crashed:\n{output[-3000:]}"
                self.start_worker()
