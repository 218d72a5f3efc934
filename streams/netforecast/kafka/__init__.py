"""Kafka clients, the set-up of topics, and the local broker."""
