"""Job files, their runs, and the records of those."""
