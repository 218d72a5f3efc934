"""What sources and sinks must agree on: the topics, their schemas and headers, and the escaping of CSV."""
