"""What every layer may use: errors, limits, units, the log, and reports of long waits."""
