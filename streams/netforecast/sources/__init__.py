"""From bytes to rows of named cells. It knows nothing of the policy's mapping."""
