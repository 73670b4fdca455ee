"""The words that every layer shares. Parsers fill batches, and the engine takes them.

Start at `batch`. Each sample in one has a value and one of its `keys`, which holds the name and the `labels`.
`clues` are the labels that are only searched for suspects. What gave no sample is counted in `rejections`.
"""
