"""A matrix's symmetry: its graph, its 4-profile, and its group."""
