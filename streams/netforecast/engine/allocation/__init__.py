"""Allocation, keyed by bucket start: turns statistical forecasts and overrides into gross forecasts."""
