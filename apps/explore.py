"""Run with `panel serve apps/explore.py`."""

import cmrviz

cmrviz.Dashboard().servable(title="cmrviz")
