"""The paper's claims, each tested by runs made on the spot and judged by a stated rule."""
