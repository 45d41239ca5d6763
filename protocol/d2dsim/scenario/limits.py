"""Every limit of size, nesting and count."""

MAX_USERS = 5_000_000
MAX_LINKS = 20_000_000
