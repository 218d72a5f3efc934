"""Runs queries on an ERP's database in rounds, and sends what differs from what the workers hold."""
