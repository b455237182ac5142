"""The paper's matrices in a result file. docs/results.md describes the records.

A record says where every row sits, so it does not depend on how `build_tree` would seat them today. The certificate's
proof rests on the form of its matrix and on that seating, so both are checked here.
"""

import hashlib
import json
import weakref

import numpy as np
from scipy.sparse import csr_array

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.near_part import Links, NearPart
from cmrviz.hierarchy.operator import Stored
from cmrviz.hierarchy.siblings import DenseSplit, LowRankSplit, Siblings, Split
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.hierarchy.tree import Tree, check_levels
from cmrviz.interface.method import Record
from cmrviz.interface.problem import Problem
from cmrviz.moments.bases import Basis
from cmrviz.moments.layout import Layout
from cmrviz.moments.problem import BYTES_PER_CANDIDATE, GeneralProblem, PauliProblem, PosedProblem
from cmrviz.moments.projector import Projector
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.checks import whole_number
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import parse_label

RELATIONS = ("D", "D_U", "D_L", "z", "A_U", "A_L", "w")

# The iterate and the certificate of a file nearly always share a layout, which is dear to build.
_built: weakref.WeakKeyDictionary[Projector, tuple[bytes, PosedProblem]] = weakref.WeakKeyDictionary()


def relaxation_record(relaxation: Relaxation) -> Record:
    """The arguments of `Relaxation.from_relations`, with J as its upper triangle."""
    entries, relations, options = relaxation.entries, relaxation.relations, relaxation.options
    assert relations is not None and options is not None
    return {
        "n_clusters": relaxation.n_clusters,
        "cluster_size": relations.size,
        **{name: options[name] for name in ("entry_bound", "trace_bound", "labels")},
        "constant": relaxation.constant,
        "J": {"rows": entries.rows, "columns": entries.columns, "values": entries.J},
        "relations": {name: relations.arrays[name] for name in RELATIONS},
    }


def read_relaxation(record: Record) -> Relaxation:
    rows, columns, values = (record["J"][name] for name in ("rows", "columns", "values"))
    size = record["n_clusters"] * record["cluster_size"] + 1
    _require(size <= len(rows), "J")
    upper = csr_array((values * np.where(rows == columns, 0.5, 1), (rows, columns)), shape=(size, size))
    corner = csr_array(([float(record["constant"])], ([size - 1], [size - 1])), shape=(size, size))
    return Relaxation.from_relations(
        record["n_clusters"],
        record["cluster_size"],
        J=upper + upper.conj().T + corner,
        **{name: record[name] for name in ("entry_bound", "trace_bound", "labels")},
        **{name: record["relations"][name] for name in RELATIONS},
    )


def layout_record(problem: PosedProblem, layout: Layout) -> Record:
    is_pauli = isinstance(problem, PauliProblem)
    return {
        "basis": list(layout.relaxation.labels[:-1]) if is_pauli else None,
        "cluster_of": layout.relaxation.cluster_of,
        "real_form": layout.dtype is float,
        "order": layout.order,
        "levels": layout.tree.levels,
        "sector_sizes": list(layout.tree.sector_sizes),
        "seats": layout.position,
    }


def read_layout(source: Problem, record: Record, stop: Stop) -> tuple[PosedProblem, Projector]:
    key = hashlib.sha256(json.dumps(record, sort_keys=True, default=np.ndarray.tolist).encode()).digest()
    for projector, (its_key, problem) in list(_built.items()):
        if its_key == key and problem.source is source:
            return problem, projector
    assert isinstance(source, Hamiltonian | Relaxation)
    problem = GeneralProblem(source) if isinstance(source, Relaxation) else _read_basis(source, record)
    relaxation, order = problem.relaxation(stop), record["order"].astype(int)
    natural = np.arange(relaxation.n_clusters)
    _require(np.array_equal(np.sort(order) if problem.may_reorder else order, natural), "the cluster order")
    _require(record["real_form"] == problem.real_form, "the real form")
    check_levels(whole_number("levels", record["levels"], 1), relaxation.n_clusters)
    tree = Tree(record["levels"], tuple(whole_number("A sector's size", n, 1) for n in record["sector_sizes"]))
    seats = record["seats"].astype(int)
    _require(_is_seating(relaxation, tree, seats), "the seating")
    projector = Projector(Layout(relaxation, tree.levels, order, (tree, seats)))
    _built[projector] = key, problem
    return problem, projector


def _read_basis(H: Hamiltonian, record: Record) -> PauliProblem:
    strings, cluster_of = tuple(map(parse_label, record["basis"])), record["cluster_of"].astype(int)
    inside = H.n_sites <= len(strings) and all(sites and sites[-1] < H.n_sites for _, sites in strings)
    numbered = np.array_equal(np.unique(cluster_of, return_inverse=True)[1], cluster_of)
    _require(inside and numbered and cluster_of.shape == (len(set(strings)),) == (len(strings),), "the basis")
    problem = PauliProblem(H, Basis(H.n_sites, strings, cluster_of), bool(record["real_form"]))
    memory.require(
        BYTES_PER_CANDIDATE * problem.entry_counts.possibly_tied, "Its basis", "Open it on a larger machine."
    )
    return problem


def _is_seating(relaxation: Relaxation, tree: Tree, seats: Array) -> bool:
    """Whether P means on these seats what it means on the user's rows."""
    if seats.shape != (relaxation.size,) or seats[-1] != tree.size - 1 or tree.leaf_size >= relaxation.size:
        return False
    rows = seats[:-1]
    if len(np.unique(rows)) != len(rows) or not 0 <= rows.min() <= rows.max() < tree.size - 1:
        return False
    # Between leaves P keeps the entries inside a sector, so the sectors must be those of the real form.
    odd = np.zeros(len(rows), bool) if relaxation.odd is None else relaxation.odd[:-1]
    if len(tree.sectors) != 1 + odd.any() or not np.array_equal(rows % tree.leaf_size >= tree.sector_sizes[0], odd):
        return False
    if relaxation.relations is None:
        return True
    # A general map acts on whole blocks, and may tell i < j from j < i.
    size = relaxation.relations.size
    firsts = rows[::size]
    in_blocks = np.array_equal(rows, (firsts[:, None] + np.arange(size)).ravel()) and not (firsts % size).any()
    in_order = relaxation.pair_map.symmetric or bool((np.diff(firsts) > 0).all())
    return in_blocks and in_order and tree.leaf_size % size == 0


def matrix_record(matrix: Stored) -> Record:
    if isinstance(matrix, Factored):
        return {"form": "factored", "widths": list(matrix.widths), "factor": matrix.Z}
    if isinstance(matrix, SparseMatrix):
        return {"form": "cost plus diagonal", "diagonal": matrix.matrix.diagonal()}
    assert isinstance(matrix, SplitMatrix)
    near = matrix.near_part
    return {
        "form": "blocks",
        "leaves": near.leaves,
        "border": near.border,
        "links": {"rows": near.links.rows, "columns": near.links.columns, "values": near.values},
        "siblings": [[split.data for split in splits] for splits in matrix.siblings.splits],
    }


def read_matrix(record: Record, projector: Projector) -> Factored | SparseMatrix | SplitMatrix:
    tree, layout = projector.tree, projector.layout

    def checked(name: str, *shape: int, within: Record = record) -> Array:
        array = within[name]
        _require(array.shape == shape and array.dtype == layout.dtype and np.isfinite(array).all(), f"the {name}")
        return array

    if record["form"] == "factored":
        widths = tuple(whole_number("A level's width", width, 0) for width in record["widths"])
        _require(len(widths) == tree.levels, "the number of levels")
        Z = checked("factor", sum(widths), tree.size)
        _require(not Z[widths[0] :, -1].any(), "the factor")
        return Factored(tree, widths, Z)
    if record["form"] == "cost plus diagonal":
        # Its proof needs a unit diagonal in M. Only Pauli strings have a real form, and they all square to 1.
        _require(tree.levels == 1 and tree.size == layout.relaxation.size and layout.dtype is float, "the diagonal")
        return projector.cost_plus(checked("diagonal", tree.size))
    links = record["links"]
    values = _on_links(projector.links, links, checked("values", len(links["values"]), within=links))
    leaves = checked("leaves", tree.leaves, tree.leaf_size, tree.leaf_size)

    def split(sector: int, level: int) -> Split:
        data, rows = record["siblings"][sector][level], tree.leaves * tree.sector_sizes[sector]
        dense = (1 << level, rows >> (level + 1), rows >> (level + 1))
        _require(data.dtype.kind in "fc" and data.shape in (dense, (len(data), rows)), "a block between siblings")
        return DenseSplit(level, data) if data.ndim == 3 else LowRankSplit(level, data)

    splits = tuple(tuple(split(s, level) for level in range(tree.levels - 1)) for s in range(len(tree.sectors)))
    near = NearPart(projector.links, leaves, checked("border", tree.size), values)
    return SplitMatrix(near, (Siblings(tree, splits),))


def _on_links(links: Links, saved: Record, values: Array) -> Array:
    """The saved values on today's links. A file of version 1 does not name its links, and has the same ones."""
    if saved["rows"] is None or not len(links.rows):
        _require(len(values) == len(links.rows), "the number of links")
        return values
    return csr_array((values, (saved["rows"], saved["columns"])), shape=(links.tree.size,) * 2)[
        links.rows, links.columns
    ]


def _require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} does not match the problem.")
