"""How work runs: tasks, checkpoints and progress. It knows no mathematics."""
