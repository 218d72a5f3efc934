"""Finds the policy setting that a table needs, and words the lines to paste."""
