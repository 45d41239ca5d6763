"""The limits of size, nesting and count that a scenario is held to."""

MAX_USERS = 5_000_000
MAX_LINKS = 20_000_000
MAX_ROUNDS = 1_000_000
MAX_LEGS_PER_ROUND = 10_000  # of one user's walk, on average
MAX_SCENARIO_BYTES = 10_000_000
MAX_NESTING = 64  # of lists and tables
