"""CSV files and .xlsx workbooks, to and from grids of cells."""
