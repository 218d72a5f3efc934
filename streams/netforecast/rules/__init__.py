"""The planning methods, one a module. Nothing here knows of Kafka, files or the clock."""
