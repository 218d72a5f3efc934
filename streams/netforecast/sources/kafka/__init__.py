"""Reads Avro and JSON values, and takes Kafka Connect's wrapper and Debezium's envelope off them."""
