"""Compares a newer export with what the workers hold. It is as pure as the engine."""
