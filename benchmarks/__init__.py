"""The benchmark behind docs/performance.md: `make bench`, or `python -m benchmarks --help`."""
