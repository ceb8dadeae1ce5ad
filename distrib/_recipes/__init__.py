"""The paper's constructions, what they claim, and the language that names them."""
