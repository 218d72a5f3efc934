"""The monitor: reads the output topics, and serves the page in static/."""
