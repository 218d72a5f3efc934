"""From results to files and to Kafka records."""
