"""From a row of named cells to one of our records, or to a refusal. Every source goes through it."""
