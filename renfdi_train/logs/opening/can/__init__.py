"""Raw CAN: frames from a log, messages from a database, and the signals that the two give."""
