"""What commands and the Python API do with a running system: publish, export, explain, and read its state."""
