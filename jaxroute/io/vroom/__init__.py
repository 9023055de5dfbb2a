"""VROOM's JSON input as an instance. What has no equal here is refused by name."""

from jaxroute.io.vroom.reading import is_vroom, parse_vroom

__all__ = ["is_vroom", "parse_vroom"]
