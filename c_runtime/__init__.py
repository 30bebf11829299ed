"""Hand-written C that is the same for every bank."""
