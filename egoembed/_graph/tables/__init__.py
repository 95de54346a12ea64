"""The planner, which says what the columns of a file, a workbook or a frame mean.

`read.read_table` looks at the first rows of a `Table`, makes a `MatrixPlan` or an `EdgePlan`, and
carries it out on all rows. Its guesses are frozen: a table that they cannot settle gets an error
that names an option, and no new rule.
"""
