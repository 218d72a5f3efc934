"""What the probes and metrics of a worker and of `sync` have in common."""
