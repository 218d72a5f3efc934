"""Looks for feeds that are silently wrong."""

from netforecast.kafka.admin import Admin
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import Reader
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.mapping.feeds.mapping_check import MappingCheck
from netforecast.model.policy import Policy
from netforecast.model.tables import INPUTS

_LAST_RECORDS = 200


def feed_warnings(cluster: Cluster, policy: Policy) -> list[str]:
    warnings = [
        f"--{table.replace('_', '-')}-topic names {topic}, which has never had a record: check the name"
        for table, topic in cluster.input_topics.items()
        if not has_records(cluster, table)
    ]
    for table in policy.mappings.keys() & INPUTS.keys():
        check, decoder = MappingCheck(policy.mapping(table)), Decoder(cluster.registry())
        with Reader(cluster, [cluster.topic(table)], back=_LAST_RECORDS) as reader:
            for batch in reader.to_end(settled=True):
                check.look_at(decoder, batch)
        warnings += check.warnings(cluster.topic(table))
    return warnings


def has_records(cluster: Cluster, table: str) -> bool:
    """Whether the table's topic has ever had one."""
    with Admin(cluster) as admin:
        partitions = admin.partitions(admin.counts([cluster.topic(table)]))
        return bool(partitions) and any(admin.ends(partitions).values())
