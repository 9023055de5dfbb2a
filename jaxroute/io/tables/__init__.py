"""Tables as people keep them, in sheets, CSV files or data frames, read in one pass.

`cells` knows what a value is, `columns` which field it is for, `rows` what each line says, and `records` which lines
are one site. Each uses only those before it, and `reading` calls them in turn.
"""
