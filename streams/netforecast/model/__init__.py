"""The vocabulary that every layer shares: values, input facts, result rows and the policy."""
