"""The fault run: a history that uses all four methods streams through real workers while things go wrong."""
