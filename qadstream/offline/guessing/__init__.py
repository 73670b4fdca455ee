"""Works out the layout of a file where the flags leave it open.

Start at `guess`. It asks the tables of `inputs.logs` who recognises the file, and settles the rest with
`envelope_choice`, `field_choice` and `notation`. `checks` refuses a guess whose result is implausible, and
`pattern_advice` suggests a pattern for free text.
"""
