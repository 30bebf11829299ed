"""When each row was logged: the time column, its cells as seconds, and the rows with them."""
