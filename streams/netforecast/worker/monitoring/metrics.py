"""Prometheus metrics. Every label has a small fixed set of values."""

from netforecast.engine.routing import STAGES
from netforecast.model.tables import INPUTS, OUTPUTS
from netforecast.monitoring.metrics import MetricSet
from netforecast.worker.batch import Batch, TransactionBuilder

LAG_STAGES = ("restore", "feeds", *STAGES)


class Metrics(MetricSet):
    def __init__(self) -> None:
        super().__init__()
        counter, gauge, histogram = self.counter, self.gauge, self.histogram
        self.lag = gauge("lag_records", "Records that wait for this worker.", "stage")
        self.state = gauge("state_records", "Facts held in memory.", "stage")
        self.partitions = gauge("partitions", "Partitions that this worker owns.")
        self.planning_date = gauge("planning_date_timestamp_seconds", "The planning date, as its midnight in UTC.")
        self.ready = gauge("ready", "1 once the state is restored.")
        self.healthy = gauge("healthy", "0 while the worker is stuck.")
        self.commit_seconds = histogram("commit_seconds", "Time that a Kafka transaction takes.")
        self._end_to_end = histogram(
            "end_to_end_seconds", "From the oldest record of a fetch being sent to its commit."
        )
        self._records = counter("records", "Input records processed, dead letters included.", "table")
        self._dead_letters = counter("dead_letters", "Input records that could not be used.", "table")
        self._changes = counter("changes", "Output records committed.", "table")
        self._outliers = counter("outliers", "Outlier verdicts committed, new or changed.")
        for metric, values in (
            (self.lag, LAG_STAGES),
            (self.state, STAGES),
            (self._records, INPUTS),
            (self._dead_letters, INPUTS),
            (self._changes, OUTPUTS),
        ):
            for value in values:
                metric.labels(value)

    def committed(self, batch: Batch, built: TransactionBuilder, now: float) -> None:
        self._outliers.inc(built.verdicts)
        for metric, tally in (
            (self._changes, built.changes),
            (self._records, batch.read),
            (self._dead_letters, batch.refused),
        ):
            for table, count in tally.items():
                metric.labels(table).inc(count)
        for sent_at in batch.sent_at if built.changes else ():
            self._end_to_end.observe(max(now - sent_at / 1000, 0))
