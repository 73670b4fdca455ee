"""What Prometheus scrapes. Start at `metrics`, which declares each one. `exposition` writes them."""
