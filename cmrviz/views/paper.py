"""The paper's tables, under the name by which released notebooks import them."""

from cmrviz.reference.paper import *  # noqa: F403
