"""What parsers fill and the engine takes.

Start at `batch`. Each sample in one has a value and one of its `keys`, which holds the name and the labels.
`suspect_labels` are those that are only searched for suspects. Some samples have `request_ids`, and some are
`spans`. What gave no sample is in `rejections`.
"""
