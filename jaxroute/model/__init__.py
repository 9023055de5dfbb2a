"""The problem on the host: instances, plans and the checker. Float64, and no JAX."""
