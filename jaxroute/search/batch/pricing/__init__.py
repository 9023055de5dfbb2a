"""Any plan as integer arrays, and its price. Routes are driven stop by stop in 64 bits, to agree with the checker."""
