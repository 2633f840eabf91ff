"""Record what a release promises: ``python tests/release/record.py FOLDER``, with it installed.

A folder is written once, by the release that it is named after, and never again.
"""

import dataclasses
import inspect
import json
import pickle
import sys
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import thavc
from thavc.cli.main import main

MODULES = ["thavc", "thavc.plot", "thavc.simulate", "thavc.study", "thavc.compat"]
METHODS = ["glasso", "sf-glasso", "rsme", "rsme-nonnegative", "scio", "mb", "scaled-lasso", "tiger"]
RULES = ["av", "stars", "ebic", "ric", "cv", "bregman", "oracle", "fixed"]
OTHER_OPTIONS = [
    {"refine": True},
    {"refine": True, "method": "mb"},
    {"stability": 6, "seed": 3},
    {"transform": "npn"},
    {"transform": "log,top:10,spearman"},
    {"transform": "clr,kendall", "refine": True},
    {"C": 0.3, "lam": 0.5, "grid": [0.5, 0.4, 0.3, 0.2, 0.1]},
    {"missing": "drop"},
    {"missing": "pairwise"},
    {"n_samples": 150},
    {"refine": "adaptive", "inference": True},
    {"refine": "adaptive", "inference": True, "transform": "latent:0.5"},
    {"refine": "adaptive", "inference": True, "factors": "auto", "transform": "npn"},
    {"refine": "adaptive", "factors": 1, "time": "whiten", "outliers": "downweight"},
    {"fdr": 0.05, "missing": "em", "time": "effective-n"},
]
CALLS = [
    *(
        {"method": method, "rule": rule, "scaling": scaling}
        for method in METHODS
        for rule in RULES
        for scaling in ("partial", "r")
        if scaling == "partial" or rule in ("av", "ebic")
    ),
    *OTHER_OPTIONS,
]


def parameters(function):
    """Name, kind and default of each parameter, or None for what has no signature."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    plain = (type(None), str, int, float, tuple)
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        if p.default is p.empty or isinstance(p.default, plain)
        else [p.name, p.kind.name, "object"]
        for p in found
    ]


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("thavc")]
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = {*fields, *(name for base in ours for name in vars(base))}
    return sorted(name for name in names if not name.startswith("_"))


def surface():
    """Every public name, with its parameters if it can be called."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if callable(value) else None
            for member in members(value) if inspect.isclass(value) else []:
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = parameters(method) if callable(method) else None
    return found


def flags():
    """For each spelling of each option: whether it is a switch, and whether it can be repeated."""
    commands = {name: main.get_command(None, name) for name in main.list_commands(None)}
    return {
        f"{name} {spelling}": [getattr(option, "is_flag", False), option.multiple]
        for name, command in {"thavc": main, **commands}.items()
        for option in command.params
        for spelling in [*option.opts, *option.secondary_opts]
    }


def run(call, table, truth):
    """The outcome of one call, in plain values."""
    call = dict(call)
    if call.get("rule") == "oracle":
        call["truth"] = truth
    if call.get("rule") == "fixed" and call["method"] not in ("tiger", "scaled-lasso"):
        call["r"] = 0.2
    if "missing" in call:
        table = table.mask(np.arange(table.size).reshape(table.shape) % 97 == 0)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = thavc.select(table.cov() if "n_samples" in call else table, **call)
    except ValueError:
        return None
    edges = net.edges().round(6).sort_values(["source", "target"]).to_dict("list")
    settings = json.loads(json.dumps(dict(net.settings)))
    found = {"r": net.r, "threshold": net.threshold, "stop": net.stop}
    return {**found, "settings": settings, "edges": edges}


def write_lines(path, items):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items)
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    folder.mkdir()
    truth = thavc.simulate.make_precision(14, seed=5)
    samples = thavc.simulate.sample(truth, 150, seed=6)
    table = pd.DataFrame(samples - samples.min() + 0.1, columns=list("abcdefghijklmn")).round(3)
    table.to_csv(folder / "samples.csv", index=False)
    np.savetxt(folder / "truth.csv", truth != 0, fmt="%d", delimiter=",")
    write_lines(folder / "surface.json", surface().items())
    write_lines(folder / "flags.json", flags().items())
    write_lines(folder / "graphs.json", ((json.dumps(c), run(c, table, truth)) for c in CALLS))
    stored = {
        "network": thavc.thav(table, stability=6),
        "estimator": thavc.ThAVGraphicalLasso(refine=True).fit(table),
        "auto": thavc.auto(table),
        "comparison": thavc.compare(table, np.arange(150) % 2, permutations=19),
        "glasso": thavc.glasso(table.corr(), 0.2),
        "av": thavc.adaptive_validation(thavc.glasso_path(table.corr(), [0.4, 0.3, 0.2]), 0.5),
        "functions": [thavc.thav, thavc.select, thavc.glasso, thavc.glasso_path, thavc.load],
    }
    stored["network"].save(folder / "network.thavc")
    for name, value in stored.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
