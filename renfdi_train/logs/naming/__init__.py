"""What a log calls things: its channels, their units, and their values."""
