"""The building blocks for your own formulations. Each ``add_`` function adds named components to a Pyomo model."""

from hubmodels.formulations.blocks import (
    add_allocation,
    add_hub_choice,
    add_open_hub_rule,
    add_radii,
    add_routes,
    length_unit,
    linear,
    set_unit,
)

__all__ = [
    "add_allocation",
    "add_hub_choice",
    "add_open_hub_rule",
    "add_radii",
    "add_routes",
    "length_unit",
    "linear",
    "set_unit",
]
