"""Reads the input topics, and follows the policy and the dead letters."""
