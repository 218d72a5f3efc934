"""A made-up furniture maker, for the demo. `python -m netforecast.example` feeds a running cluster with it."""
