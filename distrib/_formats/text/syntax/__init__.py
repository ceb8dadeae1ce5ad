"""From program text to syntax trees, and the arithmetic of their numbers. Nothing is executed."""
