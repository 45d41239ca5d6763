"""The two places where jobs run. `d2dsim.study.engine` chooses between them."""
