"""Print pip constraints that pin each of cmrviz's dependencies to the oldest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    floor = re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)(,.*)?", requirement)
    if floor is None:
        raise SystemExit(f"{requirement!r} states no oldest version; write it as name>=version")
    print(f"{floor[1]}=={floor[2]}")
