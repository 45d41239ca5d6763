"""The paper's formulas, and reference matchings that share no code with the protocol."""
