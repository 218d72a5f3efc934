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
    with Admin(cluster) as admin:
        warnings = [
            f"--{table}-topic names {topic}, which has never had a record: check the name"
            for table, topic in cluster.input_topics.items()
            if not any(admin.ends(admin.partitions([topic])).values())
        ]
    for table in policy.columns.keys() & INPUTS.keys():
        check, decoder = MappingCheck(table, policy.columns[table]), Decoder(cluster.registry())
        with Reader(cluster, [cluster.topic(table)], back=_LAST_RECORDS) as reader:
            for batch in reader.to_end(settled=True):
                check.look_at(decoder, batch)
        warnings += check.warnings(cluster.topic(table))
    return warnings
