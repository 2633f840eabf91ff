import numpy as np

import thavc
from thavc.study.experiments.automatic import adjacency_over
from thavc.study.experiments.faults import draw_case


def case(name, n=400, d=40, seed=0):
    return draw_case(name, n, d, np.random.default_rng(seed))


def f1(truth, net):
    return thavc.simulate.score(truth, adjacency_over(net, list(map(str, range(len(truth)))))).f1


def pairs(net):
    return {frozenset(pair) for pair in net.edges()[["source", "target"]].to_numpy().tolist()}
