"""Names the label values, such as a pod, that explain a series' slow or failed requests.

Start at `finder`, which fills a `reservoir` for each series with requests drawn at random. While an alarm
fires, `ranking` searches that, and `new_values` for what came with a release.
"""
