"""Which service the agent blames, in traces whose fault is known."""
