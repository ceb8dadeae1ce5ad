"""What is computed: builds, checks, searches and classes, and the plans for them."""
