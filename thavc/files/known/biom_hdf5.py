"""BIOM 2, which is HDF5: a sparse matrix of taxa by samples, and their metadata."""

import json
from typing import TYPE_CHECKING, Any

from thavc.files.formats import reading
from thavc.files.known.annotations import as_annotations
from thavc.files.known.hdf5 import Annotated, Layout, compressed_rows, texts
from thavc.files.known.taxonomy import with_ranks

if TYPE_CHECKING:
    import pandas as pd

_NAME = "BIOM HDF5"


def _load(file: Any, part: str | None) -> Annotated:
    with reading(_NAME):
        samples, taxa = _side(file["sample"]), with_ranks(_side(file["observation"]))
        X = compressed_rows(file["sample/matrix"], (len(samples.index), len(taxa.index)))
    return Annotated(X, samples, taxa, [])


def _side(group: Any) -> "pd.DataFrame":
    ids, stored = [str(x) for x in texts(group["ids"])], group.get("metadata", {})
    if hasattr(stored, "dtype"):
        # Version 2.0 keeps all metadata in one string of JSON.
        records = [x or {} for x in json.loads(texts(stored)[0]) or ()]
        keys = dict.fromkeys(key for record in records for key in record)
        columns = {key: [x.get(key) for x in records] for key in keys}
    else:
        columns = {key.replace("@@SLASH@@", "/"): texts(x) for key, x in stored.items()}
    cells = ((key, [_cell(x) for x in column]) for key, column in columns.items())
    return as_annotations(cells, len(ids)).set_axis(ids)


def _cell(value: Any) -> Any:
    """Return one value of the metadata. A lineage is a padded list, which is joined into text."""
    return "; ".join(map(str, value)).rstrip("; ") if isinstance(value, list) else value


LAYOUT = Layout(
    _NAME,
    lambda file: "observation/ids" in file and "sample/ids" in file,
    _load,
    variables_in_rows=True,
    has_parts=False,
)
