"""Graphs as networkx and its like hold and write them: nodes, and edges with attributes."""

import ast
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element

from ...._common.errors import InputError
from ...._common.text import nearest_name
from ...._problem.instance import Instance, amended
from ..arcs import Arc, GraphKind, from_arcs
from ..files.kinds import EDGE_LINE
from ..headings import names_a_serial
from ..numbers import is_number
from ..options import ReadOptions
from ..review import titled
from ..tables.records import as_cell
from .json_values import cost_of

Edge = tuple[Any, Any, dict[str, Any]]


def from_edges(edges: list[Edge], graph: GraphKind | None, options: ReadOptions) -> Instance:
    """Makes an instance of a graph's edges.

    The cost is the attribute that is asked for, else the weight, else the only number.
    """
    keys = {
        str(key): key
        for *_, about in edges[:1000]
        for key, value in about.items()
        if not isinstance(value, bool | list | dict) and is_number(as_cell(value))
    }
    if options.field is None:
        keys = {
            name: key for name, key in keys.items() if not names_a_serial(name) and name != "osmid"
        }
    name = None
    if keys or options.field is not None:
        name = (
            "weight" if "weight" in keys and options.field is None else options.choose_field(keys)
        )

    def arcs() -> Iterator[Arc]:
        for number, (tail, head, about) in enumerate(edges):
            place = f"the edge from {tail!r} to {head!r}"
            if name is not None and keys[name] not in about and tail != head:
                raise InputError(f"{place} has no {name!r}")
            value = 1 if name is None else about.get(keys[name], 0)
            yield number, str(tail), str(head), cost_of(value, place, options.missing_text)

    instance = from_arcs(arcs(), lambda number: f"edge {number}", graph)
    if name is None:
        return amended(instance, warnings=["the edges have no weights, so each costs 1"])
    return titled(instance, name, f'costs from "{name}"')


def is_node_link(document: Any) -> bool:
    if not isinstance(document, dict) or not ("nodes" in document or "directed" in document):
        return False
    edges = document.get("links", document.get("edges"))
    if isinstance(document.get("adjacency"), list) and "directed" in document:
        return True
    return isinstance(edges, list) and all(
        isinstance(edge, dict) and "source" in edge and "target" in edge for edge in edges
    )


def read_node_link(document: dict[str, Any], options: ReadOptions) -> Instance:
    try:
        stops = [str(stop) for stop in node_names(document.get("nodes", []))]
        if "adjacency" in document:
            rows = zip(stops, document["adjacency"], strict=True)
            edges: list[Edge] = [(tail, edge["id"], edge) for tail, row in rows for edge in row]
        else:
            edges = [
                (edge["source"], edge["target"], _without(edge, "source", "target"))
                for edge in document.get("links", document.get("edges", ()))
            ]
    except (TypeError, LookupError, ValueError) as error:
        raise InputError(f"the graph is not laid out as expected ({error!r})") from None
    ends = [end for edge in edges for end in edge[:2]]
    # D3 gives each end as a place in the list of nodes.
    if all(type(end) is int and 0 <= end < len(stops) for end in ends):
        if not set(map(str, ends)) <= set(stops):
            edges = [(stops[tail], stops[head], about) for tail, head, about in edges]
    if stops and (strays := {str(end) for edge in edges for end in edge[:2]} - set(stops)):
        stray = min(strays)
        raise InputError(f"an edge ends at {stray!r}, which is no node{nearest_name(stray, stops)}")
    graph = GraphKind(
        stops, document.get("directed") is not False, bool(document.get("multigraph"))
    )
    return from_edges(edges, graph, options)


def node_names(nodes: Iterable[Any]) -> list[Any]:
    return [
        node.get("id", node.get("name", node.get("label", i))) if isinstance(node, dict) else node
        for i, node in enumerate(nodes)
    ]


def _without(about: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in about.items() if key not in keys}


def read_graphml(root: Element, options: ReadOptions) -> Instance:
    keys = [key for key in root.findall("{*}key") if key.get("for", "all") in ("edge", "all")]
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
    defaults = {names[key.get("id")]: text for key in keys if (text := key.findtext("{*}default"))}
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise InputError(f"the GraphML file has {len(graphs)} graphs, not one")
    by_default = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    edges: list[Edge] = []
    for edge in graphs[0].findall(".//{*}edge"):
        attributes = {names.get(data.get("key"), ""): (data.text or "").strip() for data in edge}
        tail = edge.get("source")
        head = edge.get("target")
        edges.append((tail, head, defaults | attributes))
        if edge.get("directed", by_default) == "false":
            edges.append((head, tail, defaults | attributes))
    stops = [node.get("id", "") for node in graphs[0].findall(".//{*}node")]
    return amended(from_edges(edges, GraphKind(stops, parallel=True), options), "GraphML")


def read_edge_list(text: IO[str], options: ReadOptions) -> Instance:
    """Reads lines such as `A B {'weight': 4}`."""
    edges = []
    for number, line in enumerate(text, 1):
        if line.strip() and not line.startswith("#"):
            found = re.fullmatch(EDGE_LINE, line)
            try:
                about = found and ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", found[3]))
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                about = None
            if found is None or not isinstance(about, dict):
                raise InputError(f"line {number} is not two stops and their edge's attributes")
            edges.append((found[1], found[2], about))
    return from_edges(edges, GraphKind(), options)
