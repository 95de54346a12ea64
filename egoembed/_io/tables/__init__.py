"""Tables of text or cells.

`sheet` cuts them, a plan says what the cells are, and the plan is then carried out.
"""
