"""What a terminal shows: `plain` text for `stats` and `replay`, and the `live_table` of the demo."""
