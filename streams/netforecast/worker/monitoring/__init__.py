"""The worker's logs, metrics and HTTP probes."""
