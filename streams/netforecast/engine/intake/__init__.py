"""Intake, keyed by order id: decides which version of an order line, a master record or the policy counts."""
