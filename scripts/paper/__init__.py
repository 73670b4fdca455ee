"""Reruns the paper's simulations, and draws the plots in docs/plots."""
