"""File formats. Only model objects come out."""
