"""Couplings in a GraphML file, which NetworkX reads. An edge's "weight" is its coupling."""

import re

import networkx as nx

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, require_at_most, require_no_key
from cmrviz.files.kinds import coupling_hamiltonian
from cmrviz.files.names import unread_notices
from cmrviz.files.source import SAMPLE_LENGTH, InputFile
from cmrviz.physics.bonds import as_bond, graph_entries, is_symmetric
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "GraphML"


def read(file: InputFile) -> Hamiltonian | None:
    if "<graphml" not in file.whole_text[:SAMPLE_LENGTH] or not (text := file.whole_text.lstrip()).startswith("<"):
        return None
    require_no_key(file.key)
    if "<!ENTITY" in text or len(re.findall(r"<graph[\s>]", text)) != 1:
        raise ValueError("GraphML is read with one graph and no XML entities; write it with NetworkX's write_graphml")
    require_at_most(text.count("<node"), MAX_SITES, "sites")
    require_at_most(text.count("<edge"), MAX_TERMS, "edges")
    try:
        graph = nx.parse_graphml(text)
    except (nx.NetworkXError, SyntaxError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"it is GraphML that NetworkX cannot read: {excerpt(str(error))}") from None
    if set(graph) == set(map(str, range(len(graph)))):
        graph = nx.relabel_nodes(graph, int)
    attributes = [data for *_, data in graph.edges(data=True)]
    for data in attributes:
        data.setdefault("weight", graph.graph.get("edge_default", {}).get("weight", 1.0))
    attributes += [data for _, data in graph.nodes(data=True)]
    unread = [key for data in attributes[: graph.size()] for key in data if key not in ("weight", "id")]
    unread += [key for data in attributes[graph.size() :] for key in data]
    unread += [key for key in graph.graph if key not in ("node_default", "edge_default")]
    file.notices += unread_notices(unread, "attributes")
    n_sites, entries = graph_entries(graph)
    if graph.is_directed() and file.kind != "qubo" and is_symmetric(entries):
        entries = [entry for entry in entries if entry[0] <= entry[1]]
    return coupling_hamiltonian(file, list(map(as_bond, entries)), n_sites)
