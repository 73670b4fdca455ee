"""Whom the agent names, in incidents whose cause is known."""
