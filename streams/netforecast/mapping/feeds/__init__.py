"""Maps the records of a Kafka topic."""
