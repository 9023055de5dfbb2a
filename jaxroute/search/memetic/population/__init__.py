"""What happens between generations, on the host: selection, crossover, and the sharing out of a large plan.

Arrays have a leading axis of individuals, of one run or of many, so that no Python loop goes over them.
"""
