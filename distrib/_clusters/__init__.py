"""Where work runs: local processes, a running cluster, or batch jobs."""
