"""The paper's simulated settings, and the real data sets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from thavc.data.preparation import prepare
from thavc.network.annotations import align_annotations
from thavc.study.experiment import Setting, Trial

SIZES = ((300, 200), (200, 300), (400, 200))
KINDS = ("random", "scale-free")


def settings(
    sizes: Iterable[tuple[int, int]] = SIZES, kinds: Sequence[str] = KINDS
) -> list[Setting]:
    return [{"graph": kind, "n": n, "d": d} for n, d in sizes for kind in kinds]


@dataclass(frozen=True)
class Source:
    """Where a data set and the known groups of its variables come from."""

    file: str
    transform: tuple[str, ...] = ()
    annotation: str | None = None
    group: str | None = None


SOURCES = {
    "gut": Source("amgut_counts", ("clr", "npn"), "amgut_taxonomy", "Rank4"),
    "riboflavin": Source("riboflavin", ("top:100", "npn")),
    "stocks": Source("stock_npn", (), "stock_sectors", "sector"),
}


def draw_real(
    setting: Setting, rng: np.random.Generator, files: Mapping[str, Any], data: str = ""
) -> Trial:
    """Transform the source that `data` or the setting names, by its own or the setting's steps."""
    source = SOURCES[data or setting["data"]]
    steps = setting["transform"].split(",") if "transform" in setting else source.transform
    prepared = prepare(files[source.file], transform=steps, n_jobs=1)
    X = pd.DataFrame(prepared.samples, columns=list(prepared.names))
    if source.annotation is None or source.annotation not in files:
        return Trial(X)
    groups = align_annotations(files[source.annotation], prepared.names, source.group)[source.group]
    # Greengenes writes an order as o__Name, and an unknown one as o__ alone.
    names = [None if pd.isna(group) else str(group).removeprefix("o__") or None for group in groups]
    return Trial(X, groups=names)
