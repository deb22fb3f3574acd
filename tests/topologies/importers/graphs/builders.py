"""Small graph files, and short views of what was imported from them."""

from tests.builders import ROOT

CASES = ROOT / "tests/topologies/cases"


def pair(link="", a="", b=""):
    return f"graph [\nnode [ id 1 {a} ]\nnode [ id 2 {b} ]\nedge [ source 1 target 2 {link} ]\n]"


def chain(nodes, links):
    """GML with these attributes, and a link from each node to the next."""
    lines = [f"node [ id {i} {node} ]" for i, node in enumerate(nodes)]
    lines += [f"edge [ source {i} target {i + 1} {link} ]" for i, link in enumerate(links)]
    return "graph [\n" + "\n".join(lines) + "\n]"


def delays(scenario):
    return [link.delay_ms for link in scenario.links]


def rates(scenario):
    return [link.rate_mbps for link in scenario.links]


def cores(scenario):
    return [node.cores for node in scenario.nodes.values()]


def says(notes, text):
    return any(text in note for note in notes)
