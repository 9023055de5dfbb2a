"""Kernels inside a user's program: under their `vmap` and their sharding, with their keys and arrays."""

from jaxroute.search.batch.lanes.arguments import lane_keys, whole_numbers
from jaxroute.search.batch.lanes.kernels import kernel

__all__ = ["kernel", "lane_keys", "whole_numbers"]
