"""What commands are made of: options, base classes, and the printing of results."""
