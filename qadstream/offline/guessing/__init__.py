"""Works out the layout of a file where the flags leave it open.

Start at `guess`. It asks the tables of `inputs.logs` who recognises the file, and settles the rest with
`envelope_choice`, `field_choice`, `request_fields`, `routes` and `notation`. `foreign` and `result` refuse
what would give a wrong number. A refusal lists flags that may help, such as those of `pattern_advice`, and
`offline.trial` offers those that do.
"""
