"""The parts of an entry's code, which is one byte: 4 * symbol + exponent of i."""

EXPONENT = 0b00000011  # the mask of the exponent
SYMBOL = 0b11111100  # the mask of the symbol
ZERO = 4  # the code of the entry 0
LAST_IN_TABLE = 31  # a vector looks codes up in a table of 32 bytes
