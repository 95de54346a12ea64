"""The paper's figures, and the run that reproduces them."""
