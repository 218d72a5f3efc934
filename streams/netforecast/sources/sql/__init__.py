"""Reads the rows of a user's queries from any SQLAlchemy database."""
