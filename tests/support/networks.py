"""Random networks and grids, and what a network means, by brute force."""

import itertools
import math

import ftree as ft


def is_cut_off(gate, failed):
    """The manual's rule, word for word."""
    links = [*gate.links, *([] if gate.directed else [(link[1], link[0], *link[2:]) for link in gate.links])]
    working = [link for link in links if failed.isdisjoint(link[1:])]
    fed = {"in"}
    while True:
        feeds = [link[1] for link in working if link[0] in fed]
        more = {node for node in feeds if feeds.count(node) >= gate.need.get(node, 1)} - fed
        if not more:
            return not fed.issuperset(gate.to)
        fed |= more


def states(chances):
    """Each set of failed events, with its probability."""
    for outcome in itertools.product([False, True], repeat=len(chances)):
        failed = frozenset(itertools.compress(chances, outcome))
        yield failed, math.prod(chance if name in failed else 1 - chance for name, chance in chances.items())


def random_network(rng, *, votes, shared):
    """A network over at most nine events, and their probabilities. With `shared`, an event may stand in many places."""
    blocks = [f"b{number}" for number in range(rng.randint(0, 3))]
    points = [f"p{number}" for number in range(rng.randint(2, 4))]
    nodes, carriers = [*blocks, *points, "out"], [f"c{number}" for number in range(9 - len(blocks))]
    ends = [(rng.choice(["in", *nodes[:place]]), node) for place, node in enumerate(nodes)]
    ends += [(rng.choice(["in", *nodes]), rng.choice(["in", *nodes])) for _ in range(rng.randint(2, 8))]
    rng.shuffle(ends)
    links = []
    for pair in ends:
        if shared:
            links.append((*pair, rng.choice(carriers + blocks)) if rng.random() < 0.8 or not links else pair)
        else:
            links.append((*pair, carriers.pop()) if carriers else pair)
    need = dict.fromkeys(rng.sample(nodes, rng.randint(1, 2)), 2) if votes else {}
    to = rng.choice([["out"], rng.sample(nodes, 2), nodes])
    gate = ft.Network("net", links, points=points, need=need, to=to, directed=rng.random() < 0.5)
    return gate, {name: rng.choice([1e-9, 0.05, 0.3, 0.9]) for name in gate.inputs}


def model_of(gate, chances, *others, **header):
    return ft.Model(
        [gate, *(ft.Event(name, probability=chance) for name, chance in chances.items()), *others], **header
    )


def grid(side, name="net", **keys):
    """A square grid from corner to corner, whose links are carried by cable_1, cable_2 and so on."""
    nodes = ["in", *(f"p{number}" for number in range(1, side**2 - 1)), "out"]
    ends = [(at, at + 1) for at in range(side**2) if (at + 1) % side] + [
        (at, at + side) for at in range(side**2 - side)
    ]
    links = [(nodes[start], nodes[end], f"cable_{number}") for number, (start, end) in enumerate(ends, 1)]
    return ft.Network(name, links, points=nodes[1:-1], **{"directed": False} | keys)
