"""The bytes on public topics: Avro, JSON and Kafka Connect records in, Avro or JSON out."""
