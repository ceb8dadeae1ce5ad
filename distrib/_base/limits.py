"""The limits on input. Each is tested before any memory is spent on it."""

RECIPE_LENGTH = 100_000
RECIPE_NESTING = 32
RECIPE_CALLS = 256
FIELD_SIZE = 2**25
ORDER = 2**62
STEPS = 62  # of a recursion
PASS_ORDER = 2**27  # for anything that visits every entry
CHUNK = 8192
SWEEP_SIZE = 10_000
JOB_FILE_BYTES = 2**20
TEXT_FILE_BYTES = 2**28
FIND_ORDER = 10**14
SKEW_TEST_ORDER = 2**15  # up to which a factor that claims nothing is tested entry by entry
TEXT_FILE_LINES = 2_000_000
TEXT_LINE = 2**21  # characters in a line outside a list, and in the prose between two matrices
TEXT_LANDMARKS = 2_500_000  # brackets, comments and long strings
TEXT_TAGS = 8_500_000  # of HTML, enough for order 2,048
TEXT_TOKENS = 1_000_000  # of the code around the lists
TEXT_CODE = 2**22  # characters of LaTeX or Python around the lists
TEXT_QUOTES = 20_000  # strings and comments that may hold a matrix
TEXT_ROW = 2**15  # entries
SHEET_CELLS = 2**25  # from a sheet's first cell to its last row and column
VARIABLES = 16
LOGARITHM_FIELD = 2**21  # elements. `hadamard` chooses by this limit and the next, so they stay
SEQUENCE = 2**23  # entries of a sequence that the catalogue makes
