"""The stream processor: drives the engine from Faust agents, and commits exactly once."""
