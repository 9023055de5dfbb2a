"""Tables as people keep them, in sheets, CSV files or data frames, turned into rows of the schema.

`vocabulary` knows the fields, `matching` decides which column is which, and `rows` reads the cells.
"""
