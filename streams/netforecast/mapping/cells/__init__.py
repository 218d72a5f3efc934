"""Dates, numbers and names as people write them, and the format of a whole column."""
