"""One check a file: it reads the data, and returns what it saw with the option that treats it."""
