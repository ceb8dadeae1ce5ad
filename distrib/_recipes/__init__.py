"""The paper's constructions, what they claim, and the language that names them."""

from distrib._recipes import families as families  # registers every word of the language
