"""What users are told of hidden factors."""

from dataclasses import replace

import numpy as np

from thavc.correlation.source import Floats
from thavc.data.dataset import Dataset
from thavc.findings import Finding
from thavc.wording import counted, listed, quoted

_NEARLY_ALL = 0.95
IN_PART = "only in part"


def loadings_of(data: Dataset) -> dict[str, Floats]:
    """Return each factor's correlations with the variables: the largest factor first, its sum
    positive. Factors are known only up to a rotation, and these are orthogonal."""
    if (removed := data.source.factors) is None:
        return {}
    directions, sizes, _ = np.linalg.svd(removed.loadings, full_matrices=False)
    L = directions * sizes * np.where(directions.sum(axis=0) < 0, -1, 1)
    return {f"factor_{k + 1}": np.ascontiguousarray(L[:, k]) for k in range(L.shape[1])}


def reported(data: Dataset, of_all: float = 1, of_weakest: float = 1) -> Dataset:
    """Add the finding. The shares say how far all factors, and the weakest, were removed."""
    L = np.column_stack(list(loadings_of(data).values()))
    k = L.shape[1]
    names = tuple(data.names[j] for j in np.argsort(-np.sum(L**2, axis=1))[:5])
    verb, it = ("explains", "it") if k == 1 else ("explain", "them")
    hub = ""
    if np.sum(L**2, axis=1).max() > _NEARLY_ALL:
        hub = f". Little is left of {quoted(names[0])}, which may be a hub that only looks like a "
        hub += f"factor; compare factors={k - 1}"
    in_part = ""
    if of_all < 1 or of_weakest < 1:
        which, share = ("", of_all) if of_all < 1 else ("one of them ", of_weakest)
        in_part = f", but {which}{IN_PART} ({share:.0%}), "
        in_part += "since edges would explain the data almost as well"
    finding = Finding(
        "factors",
        f"{counted(k, 'hidden factor')} {verb} {np.sum(L**2) / data.d:.0%} of the variance, "
        f"most of all in {listed(map(quoted, names))}{hub}",
        "a common cause, such as a batch or the market, links columns that do not depend on each "
        "other",
        f"factors={k}",
        f"took {it} out{in_part}; nodes() has the loadings. If a common factor is the very thing "
        "that you study, pass factors=0",
        columns=names,
    )
    return replace(data, findings=(*data.findings, finding))


def close_call(k: int) -> Finding:
    return Finding(
        "factors",
        f"{counted(k, 'hidden factor')} and fewer edges would explain the data almost as well",
        "if there is such a common cause, some of the edges are false",
        f"factors={k}",
        f"took none out; compare the graph under factors={k}",
    )
