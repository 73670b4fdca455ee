"""The running agent, on one event loop.

Start at `agent`, which wires the parts together and has the `supervisor` restart any that dies.

- Samples come from the open `readers`, through `intake`, into the engine.
- The `scheduler` evaluates at each interval, the `saver` writes the state, and `reload` changes the config.
- The `server` answers each `scrape` and the `status_routes`. Those, like `own_metrics`, read a small `view`
  of the agent, and never import it.
"""
