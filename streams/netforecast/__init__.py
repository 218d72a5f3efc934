"""Nets sales orders against the forecast continuously, exactly once, on Kafka."""
