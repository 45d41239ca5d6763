"""The metric table, the Result of a run, and the one writer of result folders."""
