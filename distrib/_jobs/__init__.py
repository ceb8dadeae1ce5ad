"""Job files, and the local and batch clusters that run them."""
