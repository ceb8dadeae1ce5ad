"""The library: one function for each command, and the public names."""
