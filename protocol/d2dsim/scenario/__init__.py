"""The typed, validated description of an experiment. Defaults live only here."""
