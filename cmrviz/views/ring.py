"""The ring's closed forms, under the name by which released notebooks import them."""

from cmrviz.reference.ring import ring_energy, ring_optimum  # noqa: F401
