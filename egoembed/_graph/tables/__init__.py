"""What a table means: a list of edges, many graphs or a matrix. docs/input.md gives the rules."""
