"""The versions of the result file, and the migration of older ones. docs/results.md describes today's."""

from collections import Counter
from typing import Any

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.storage.archive import Archive

FORMAT = "cmrviz result"
VERSION = 3
NEWEST = {FORMAT: VERSION}

_Record = dict[str, Any]


def current_record(archive: Archive) -> _Record:
    """The archive's record, in the form of today's version."""
    record = _from_version_1(archive.header, archive.arrays) if archive.version == 1 else archive.record()
    return record if archive.version >= 3 else record | {"limit": None}  # version 2 lacks only what version 3 added


def _from_version_1(header: _Record, arrays: dict[str, Array]) -> _Record:
    """Version 1 kept only the chosen settings, no trial state, and no iterations of an earlier run."""
    problem, certificate = header["problem"], header["certificate"]
    iterate = {
        "kind": "moments",
        "layout": _layout("S", header, arrays),
        "S": _matrix("S", header, arrays),
        "M": _matrix("M", header, arrays),
        "next_sigma": header["next_sigma"],
        "trail": [[row[name] for name in ("primal", "dual", "eta_primal", "eta_dual")] for row in header["trail"]],
    }
    if certificate is not None:
        layout, S = _layout("certificate", header, arrays), _matrix("certificate", header, arrays)
        # It does not say whether an eigenvalue gave the bound, so that is always tried.
        certificate = {"kind": "moments", "layout": layout, "S": S, "floor": -np.inf}
    if "relaxation" in problem:
        parts = {
            group: {name.partition(".")[2]: array for name, array in arrays.items() if name.startswith(f"{group}.")}
            for group in ("J", "relations")
        }
        problem = {"relaxation": {**problem["relaxation"], "constant": problem["constant"], **parts}}
    return {
        **{name: header[name] for name in ("status", "seconds", "history", "last", "lower_bound")},
        "problem": problem,
        "asked": _probably_asked(header["settings"]),
        "chosen": header["settings"],
        "earlier_history": [],
        "iterate": iterate,
        "certificate": certificate,
        "trial_state": None,
        "is_bracket": False,
    }


def _probably_asked(chosen: _Record) -> _Record:
    """A rank that cmrviz chose differs from level to level, so asking for it would give another run."""
    return {**chosen, "levels": None, "rank": None, "sigma": None, "inner_steps": None}


def _layout(name: str, header: _Record, arrays: dict[str, Array]) -> _Record:
    problem, entry, order = header["problem"], header[name], arrays[f"{name}.order"]
    if "relaxation" in problem:
        basis, clusters = None, problem["relaxation"]["n_clusters"]
        if clusters != len(order) or not 0 < problem["relaxation"]["cluster_size"] <= len(arrays["J.rows"]):
            raise ValueError("the clusters do not match the problem.")
        cluster_of = np.repeat(np.arange(clusters), problem["relaxation"]["cluster_size"])
    else:
        basis, cluster_of = problem["basis"], arrays["basis.cluster_of"]
    is_odd = [label.count("Y") % 2 for label in basis] if basis and entry["real_form"] else [0] * len(cluster_of)
    sector_sizes, seats = _seating(np.argsort(order)[cluster_of].tolist(), is_odd, entry["levels"])
    shape = {"levels": entry["levels"], "sector_sizes": sector_sizes, "seats": seats}
    return {"basis": basis, "cluster_of": cluster_of, "real_form": entry["real_form"], "order": order, **shape}


def _seating(place_of: list[int], sector_of: list[int], levels: int) -> tuple[list[int], Array]:
    """Where version 1 seated each row. This is that version's rule, and stays so whatever `build_tree` comes to do.

    The clusters are halved into leaves, the first half taking an odd one. A leaf lists its rows by sector and then by
    cluster, and each sector is padded to its size in the fullest leaf.
    """
    counts = [max(place_of) + 1]
    if not 1 <= levels <= counts[0].bit_length():
        raise ValueError("the number of levels does not match the problem.")
    for _ in range(levels - 1):
        counts = [half for count in counts for half in (count - count // 2, count // 2)]
    leaf_at = [leaf for leaf, count in enumerate(counts) for _ in range(count)]
    cells = [(leaf_at[place], sector) for place, sector in zip(place_of, sector_of, strict=True)]
    totals = Counter(cells)
    sizes = [max(totals[leaf, sector] for leaf in range(len(counts))) for sector in range(max(sector_of) + 1)]
    seats, taken = np.full(len(cells) + 1, len(counts) * sum(sizes)), Counter[tuple[int, int]]()
    for row in sorted(range(len(cells)), key=place_of.__getitem__):
        leaf, sector = cells[row]
        seats[row] = leaf * sum(sizes) + sum(sizes[:sector]) + taken[leaf, sector]
        taken[leaf, sector] += 1
    return sizes, seats


def _matrix(name: str, header: _Record, arrays: dict[str, Array]) -> _Record:
    entry = header[name]
    parts = {key.removeprefix(f"{name}."): array for key, array in arrays.items() if key.startswith(f"{name}.")}
    if entry["kind"] != "blocks":
        return {"form": entry["kind"], "widths": entry.get("widths"), **parts}
    sectors = [sector for sector in (0, 1) if f"blocks.{sector}.0" in parts]
    return {
        "form": "blocks",
        "leaves": parts["leaves"],
        "border": parts["border"],
        "links": {"rows": None, "columns": None, "values": parts["links"]},
        "siblings": [[parts[f"blocks.{s}.{level}"] for level in range(entry["levels"] - 1)] for s in sectors],
    }
