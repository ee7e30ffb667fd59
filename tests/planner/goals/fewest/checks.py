"""The rules of `fewest` by brute force and networkx, sharing no code with the planner."""

import math
from itertools import combinations

import networkx as nx


def paths_to_bases(graph, bases, relay):
    network = nx.DiGraph()
    network.add_nodes_from(["sink", (relay, "out")])
    network.add_edges_from(((base, "in"), "sink") for base in bases)
    network.add_edges_from((((n, "in"), (n, "out")) for n in graph if n not in bases), capacity=1)
    arcs = graph.to_directed().edges
    network.add_edges_from((((a, "out"), (b, "in")) for a, b in arcs), capacity=1)
    return nx.maximum_flow_value(network, (relay, "out"), "sink")


def disk_graph(points_m, range_m):
    graph = nx.empty_graph(len(points_m))
    pairs = combinations(graph, 2)
    graph.add_edges_from((a, b) for a, b in pairs if math.dist(points_m[a], points_m[b]) <= range_m)
    return graph


def is_feasible(site, relays_m):
    radius_m, paths = site.model.service_radius_m, site.fewest.paths
    near = [
        [relay for relay, at_m in enumerate(relays_m) if math.dist(at_m, user_m) <= radius_m]
        for user_m in site.users.xy_m.tolist()
    ]
    if not all(near):
        return False
    bases = range(len(site.bases))
    graph = disk_graph([*site.bases.xy_m.tolist(), *relays_m], site.model.link_radius_m)
    relays = [node for node in graph if node not in bases]
    hops = nx.multi_source_dijkstra_path_length(graph, set(bases), site.plan.max_hops)
    if len(hops) < len(graph) or any(graph.degree[relay] < paths for relay in relays):
        return False
    room = range(site.fewest.load_limit or len(near))
    seats = nx.Graph(
        (u, (relay, seat)) for u, own in enumerate(near) for relay in own for seat in room
    )
    seated = len(nx.bipartite.maximum_matching(seats, range(len(near)))) // 2
    return seated == len(near) and all(paths_to_bases(graph, bases, r) >= paths for r in relays)


def brute_force(site):
    places = site.candidates.xy_m.tolist()
    for count in range(1, len(places) + 1):
        if any(is_feasible(site, chosen) for chosen in combinations(places, count)):
            return count
    return None
