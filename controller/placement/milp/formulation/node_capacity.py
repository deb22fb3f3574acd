"""The capacity constraints of the nodes.

The working model and the sizing program (`decoding/instance_sizing.py`) both take them from here,
so a further limit on a node is added here once.
"""

from collections import defaultdict
from collections.abc import Mapping

from controller.placement.milp.formulation.instance_variables import InstancePool
from controller.placement.milp.problem import Problem, StageLocation
from controller.placement.milp.solver.program import MixedIntegerProgram, Terms, scaled


def add_node_capacity(
    program: MixedIntegerProgram, problem: Problem, pools: Mapping[StageLocation, InstancePool]
) -> Terms:
    """Limits each node's cores (equation 13). Returns the cost of the cores that are used.

    sum(cores[location] for each location on the node) <= the node's cores
    """
    on_node: defaultdict[str, Terms] = defaultdict(list)
    for location, pool in pools.items():
        on_node[location.node] += pool.cores
    cost: Terms = []
    for node, cores in on_node.items():
        program.at_most(cores, problem.network.cores[node])
        cost += scaled(cores, problem.core_price(node))
    return cost
