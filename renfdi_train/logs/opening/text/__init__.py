"""Tables as people and loggers write them: encoding, separator, header and rows."""
