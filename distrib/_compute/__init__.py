"""What is computed: building, checking, maximising and planning."""
