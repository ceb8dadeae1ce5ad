"""The searches: for the largest excess, a switching, equivalence, and a large determinant."""
