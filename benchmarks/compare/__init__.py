"""How often `compare` and `regressed` are right."""
