"""Everything that talks to Kafka outside the worker: topics, publishing, reading, lag, and a local broker."""
