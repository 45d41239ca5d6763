"""The two places where jobs run. `d2dsim.executors.choice` chooses between them."""
