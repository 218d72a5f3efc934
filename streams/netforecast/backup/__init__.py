"""Saves all that the workers hold in one file, and loads such a file under another prefix."""
