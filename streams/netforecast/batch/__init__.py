"""The engine over files: loads a whole input, and plans it in one process or several."""
