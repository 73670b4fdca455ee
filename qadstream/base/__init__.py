"""What every layer may use: errors, units, text for people, a cache, and long work in short steps."""
