"""Encodes changes and input records as Avro or JSON."""
