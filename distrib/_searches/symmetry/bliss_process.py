"""The process in which igraph runs bliss. It answers questions about one graph after another."""

import os
import signal
import sys
from multiprocessing.connection import Connection
from typing import Any

_SPLIT = "flm"  # bliss's choice of a cell; the smallest-first ones were often ten times slower


def _answer(igraph: Any, graph: Any, colours: list[int], question: str) -> Any:
    if question == "count":
        return graph.count_automorphisms(sh=_SPLIT, color=colours)
    if question == "generators":
        return graph.automorphism_group(sh=_SPLIT, color=colours)
    # Only `permute_vertices` is sure to agree with igraph on which way a permutation is meant.
    names = igraph.Graph(len(colours), vertex_attrs={"was": list(range(len(colours)))})
    labelling = graph.canonical_permutation(sh=_SPLIT, color=colours)
    return igraph.__version__, names.permute_vertices(labelling).vs["was"]


def main(descriptor: int, parent: int) -> None:
    def end_with_parent(*_: object) -> None:
        if os.getppid() != parent:
            os._exit(0)

    signal.signal(signal.SIGALRM, end_with_parent)  # bliss lets signal handlers run
    signal.setitimer(signal.ITIMER_REAL, 1, 1)
    sys.modules.update(dict.fromkeys(["matplotlib", "plotly", "cairo"]))  # type: ignore[arg-type]
    import igraph  # noqa: PLC0415 - in a tenth of the time without those

    connection = Connection(descriptor)
    while True:
        colours, directed, questions = connection.recv()
        tails, heads = (memoryview(connection.recv_bytes()).cast("i") for _ in range(2))
        graph = igraph.Graph(len(colours), zip(tails, heads, strict=True), directed)
        for question in questions:
            connection.send(_answer(igraph, graph, colours, question))
        del graph, tails, heads
