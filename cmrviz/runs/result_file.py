"""Saving a result, opening it again, and checking its bound from the file alone."""

import math
import os
from dataclasses import asdict, replace
from typing import IO, Any

import numpy as np
from scipy.sparse import csr_array

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.near import Near
from cmrviz.hierarchy.operator import Stored
from cmrviz.hierarchy.siblings import DenseSplit, LowRankSplit, Siblings, Split
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.interface.settings import Settings
from cmrviz.moments.bases import Basis
from cmrviz.moments.certificate import Certificate, certify
from cmrviz.moments.layout import Layout
from cmrviz.moments.projector import Projector
from cmrviz.moments.relaxation import Relaxation
from cmrviz.moments.solvers.iterate import Iterate, Residuals
from cmrviz.moments.solvers.moments import FactoredMoments, FeasibleMoments
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array
from cmrviz.physics.hamiltonian_file import from_json, to_json
from cmrviz.physics.pauli import label, parse_label
from cmrviz.runs.footprint import BYTES_PER_CANDIDATE
from cmrviz.runs.problem import GeneralProblem, PauliProblem, Problem
from cmrviz.runs.result import Result
from cmrviz.runs.state import COLUMNS, Row, State
from cmrviz.runs.status import Status
from cmrviz.storage.archive import Refused, read_archive, write_archive

Source = str | os.PathLike[str] | IO[bytes]
Arrays = dict[str, Array]
Header = dict[str, Any]

RELATIONS = ("D", "D_U", "D_L", "z", "A_U", "A_L", "w")


def write_result(result: Result, file: IO[bytes]) -> None:
    state, best = result._state, result._certificate
    arrays: Arrays = {}
    header = {
        "problem": _write_problem(state._problem, arrays),
        "settings": asdict(result.settings),
        "status": result.status.value,
        "seconds": result.seconds,
        "history": [asdict(row) for row in result._rows],
        "last": {name: getattr(state, name) for name in COLUMNS},
        "next_sigma": state._iterate.sigma,
        "trail": [asdict(residuals) for residuals in state._iterate.trail],
        "S": _write_matrix("S", state._iterate.S, state._projector.layout, arrays),
        "M": _write_matrix("M", state._iterate.M.stored, state._projector.layout, arrays),
        "lower_bound": result.lower_bound,
        "certificate": best and _write_matrix("certificate", best.S, best.projector.layout, arrays),
    }
    write_archive(file, header, arrays)


def load_result(path: Source) -> Result:
    """Open a file from `result.save` or `checkpoint=`. A truncated, altered or newer file is refused."""
    name = _name(path)
    try:
        if not isinstance(path, str | os.PathLike):
            return _read(*read_archive(path))
        with open(path, "rb") as file:
            return _read(*read_archive(file))
    except OSError as error:
        raise ValueError(f"{name} cannot be read: {error.strerror or error}.") from None
    except Refused as error:
        raise ValueError(f"{name} {error}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{name} does not hold a consistent result: {error}") from None


def as_result(start: Result | str | os.PathLike[str] | None) -> Result | None:
    """What `start=` stands for."""
    return load_result(start) if isinstance(start, str | os.PathLike) else start


def verify(path: Source) -> Result:
    """The saved result, with its bound proved again from the problem and the certificate. A false claim is refused."""
    result, name = load_result(path), _name(path)
    claimed = result._certificate
    if claimed is None:
        raise ValueError(f"{name} holds no certificate. {result.status.message}")
    proved = certify(claimed.projector, claimed.S)
    slack = 1e-9 * (abs(claimed.bound) + claimed.projector.layout.scale)  # another BLAS rounds differently
    if proved is None or not proved.bound >= claimed.bound - slack:
        found = "nothing" if proved is None else f"only {proved.bound!r}"
        raise ValueError(f"{name} claims the bound {claimed.bound!r}, but its certificate proves {found}.")
    return replace(result, _certificate=replace(proved, bound=min(proved.bound, claimed.bound)))


def _name(path: Source) -> str:
    return str(os.fspath(path) if isinstance(path, str | os.PathLike) else getattr(path, "name", "The file"))


def _read(header: Header, arrays: Arrays) -> Result:
    problem = _read_problem(header["problem"], arrays)
    projectors: dict[tuple[int, bool, bytes], Projector] = {}

    def read(name: str) -> tuple[Projector, Any]:
        entry, order = header[name], arrays[f"{name}.order"]
        key = (entry["levels"], entry["real_form"], order.tobytes())
        if key not in projectors:
            projectors[key] = Projector(_read_layout(problem, entry, order))
        return projectors[key], _read_matrix(name, entry, projectors[key], arrays)

    (projector, S), (_, M) = read("S"), read("M")
    moments = FactoredMoments(projector, M) if isinstance(M, Factored) else FeasibleMoments(projector, M)
    iterate = Iterate(S, moments, float(header["next_sigma"]), tuple(Residuals(**r) for r in header["trail"]))
    best = None
    if header["certificate"] is not None:
        its_projector, certificate = read("certificate")
        _require(not isinstance(certificate, SplitMatrix) and math.isfinite(header["lower_bound"]), "the certificate")
        best = Certificate(float(header["lower_bound"]), certificate, its_projector)
    state = State(**vars(_read_row(header["last"])), _problem=problem, _projector=projector, _iterate=iterate)
    rows = tuple(map(_read_row, header["history"]))
    return Result(Settings(**header["settings"]), Status(header["status"]), float(header["seconds"]), state, rows, best)


def _require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} does not match the problem.")


def _read_row(values: Header) -> Row:
    _require(all(isinstance(value, int | float | None) for value in values.values()), "the history")
    return Row(**values)


def _write_problem(problem: Problem, arrays: Arrays) -> Header:
    if isinstance(problem, PauliProblem):
        arrays["basis.cluster_of"] = problem.basis.cluster_of
        strings = list(map(label, problem.basis.strings))
        return {"hamiltonian": to_json(problem.source), "basis": strings, "real_form": problem.real_form}
    relaxation, entries = problem.source, problem.source.entries
    arrays |= {f"relations.{name}": problem.relations().arrays[name] for name in RELATIONS}
    arrays |= {"J.rows": entries.rows, "J.columns": entries.columns, "J.values": entries.J}
    shape = {"n_clusters": relaxation.n_clusters, "cluster_size": problem.relations().size}
    return {"relaxation": {**shape, **(relaxation.options or {})}, "constant": relaxation.constant}


def _read_problem(entry: Header, arrays: Arrays) -> Problem:
    if "relaxation" in entry:
        options, rows, columns = entry["relaxation"], arrays["J.rows"], arrays["J.columns"]
        size = options["n_clusters"] * options["cluster_size"] + 1
        _require(size <= len(rows), "J")
        upper = csr_array((arrays["J.values"] * np.where(rows == columns, 0.5, 1), (rows, columns)), shape=(size, size))
        corner = csr_array(([entry["constant"]], ([size - 1], [size - 1])), shape=(size, size))
        relations: dict[str, Any] = {name: arrays[f"relations.{name}"] for name in RELATIONS}
        return GeneralProblem(Relaxation.from_relations(J=upper + upper.conj().T + corner, **relations, **options))
    H, strings = from_json(entry["hamiltonian"]), tuple(map(parse_label, entry["basis"]))
    cluster_of = arrays["basis.cluster_of"].astype(int)
    inside = H.n_sites <= len(strings) and all(sites and sites[-1] < H.n_sites for _, sites in strings)
    numbered = np.array_equal(np.unique(cluster_of, return_inverse=True)[1], cluster_of)
    _require(inside and numbered and cluster_of.shape == (len(set(strings)),) == (len(strings),), "the basis")
    problem = PauliProblem(H, Basis(H.n_sites, strings, cluster_of), bool(entry["real_form"]))
    memory.require(BYTES_PER_CANDIDATE * problem.crowding[1], "Its basis", "Open it on a larger machine.")
    return problem


def _read_layout(problem: Problem, entry: Header, order: Array) -> Layout:
    relaxation = problem.relaxation
    if isinstance(problem, PauliProblem) and entry["real_form"] != problem.real_form:
        # The certificate was kept from a run with another preset.
        relaxation = replace(problem, allow_real_form=bool(entry["real_form"])).relaxation
    natural = np.arange(relaxation.n_clusters)
    _require(np.array_equal(np.sort(order) if relaxation.pair_map.symmetric else order, natural), "the cluster order")
    return Layout(relaxation, entry["levels"], order)


def _write_matrix(name: str, matrix: Stored, layout: Layout, arrays: Arrays) -> Header:
    arrays[f"{name}.order"] = layout.order
    entry: Header = {"levels": layout.tree.levels, "real_form": layout.dtype is float}
    if isinstance(matrix, Factored):
        arrays[f"{name}.factor"] = matrix.Z
        return {**entry, "kind": "factored", "widths": matrix.widths}
    if isinstance(matrix, SparseMatrix):
        arrays[f"{name}.diagonal"] = matrix.matrix.diagonal()
        return {**entry, "kind": "cost plus diagonal"}
    assert isinstance(matrix, SplitMatrix)
    near = matrix.near
    arrays |= {f"{name}.leaves": near.leaves, f"{name}.border": near.border, f"{name}.links": near.values}
    arrays |= {f"{name}.blocks.{sector}.{split.level}": split.data for sector, split in matrix.siblings}
    return {**entry, "kind": "blocks"}


def _read_matrix(name: str, entry: Header, projector: Projector, arrays: Arrays) -> Stored:
    """The certificate's proof rests on the form of its matrix, so that form is checked here."""
    tree, layout = projector.tree, projector.layout

    def part(suffix: str, *shape: int) -> Array:
        array = arrays[f"{name}.{suffix}"]
        _require(array.shape == shape and array.dtype == layout.dtype and np.isfinite(array).all(), f"{name}.{suffix}")
        return array

    if entry["kind"] == "factored":
        widths = tuple(entry["widths"])
        _require(len(widths) == tree.levels and min(widths) >= 0, f"{name}.widths")
        Z = part("factor", sum(widths), tree.size)
        _require(not Z[widths[0] :, -1].any(), f"{name}.factor")
        return Factored(tree, widths, Z)
    if entry["kind"] == "cost plus diagonal":
        # Its proof needs a unit diagonal in M. Only Pauli strings have a real form, and they all square to 1.
        _require(tree.levels == 1 and layout.dtype is float, name)
        return projector.cost_plus(part("diagonal", tree.size))
    leaves = part("leaves", tree.leaves, tree.leaf_size, tree.leaf_size)
    near = Near(projector.links, leaves, part("border", tree.size), part("links", len(projector.links.rows)))

    def split(sector: int, level: int) -> Split:
        data, rows = arrays[f"{name}.blocks.{sector}.{level}"], tree.leaves * tree.sector_sizes[sector]
        dense = (1 << level, rows >> (level + 1), rows >> (level + 1))
        _require(data.dtype.kind in "fc" and data.shape in (dense, (len(data), rows)), f"{name}.blocks")
        return DenseSplit(level, data) if data.ndim == 3 else LowRankSplit(level, data)

    splits = tuple(tuple(split(s, level) for level in range(tree.levels - 1)) for s in range(len(tree.sectors)))
    return SplitMatrix(near, (Siblings(tree, splits),))
