"""BIOM 1.0, which is JSON: a sparse or dense matrix of taxa by samples, and their metadata."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from thavc.correlation.source import Floats
from thavc.data import limits
from thavc.files.known.annotations import as_annotations
from thavc.files.known.format import TEXT_OPTIONS, Contents, File, Format
from thavc.files.known.taxonomy import with_ranks
from thavc.files.rows import decode

if TYPE_CHECKING:
    import pandas as pd

_MARKS = ('"matrix_type"', "Biological Observation Matrix")


def _recognises(file: File) -> bool:
    """Search the whole file for BIOM's keys, since JSON allows them to follow the data."""
    if not file.head[:100].lstrip().startswith("{"):
        return False
    return any(mark in file.head or mark.encode() in file.content for mark in _MARKS)


def _read(file: File) -> Contents:
    import pandas as pd

    notes: list[str] = []
    try:
        document = json.loads(decode(file.content, file.options.encoding, notes))
        taxa, samples = document["rows"], document["columns"]
        names, ids = ([str(_unwrap_scalar(x["id"])) for x in side] for side in (taxa, samples))
        limits.require_room(len(ids), len(names), "a BIOM file")
        values = _matrix(document, len(names), len(ids))
        about = with_ranks(_metadata(taxa, "taxonomy")), _metadata(samples, "metadata")
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this BIOM file is damaged or cut short ({error})") from None
    except KeyError as error:
        raise ValueError(f"this BIOM file lacks the key {error}") from None
    except (TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"this BIOM file does not follow version 1.0 ({error})") from None
    return Contents(pd.DataFrame(values.T, ids, names, copy=False), *about, notes)


def _unwrap_scalar(value: Any) -> Any:
    """Return the single value that R has written as a list of one."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _matrix(document: dict[str, Any], d: int, n: int) -> Floats:
    if list(document.get("shape", [d, n])) != [d, n]:
        raise ValueError(f"its shape is not that of its {d:,} rows and {n:,} columns")
    try:
        data = np.array(document["data"], dtype=np.float64)
    except ValueError:
        raise ValueError("its data are not rows of numbers of one length") from None
    if _unwrap_scalar(document["matrix_type"]) == "dense":
        if data.shape != (d, n):
            raise ValueError(f"its data do not fill its {d:,} rows and {n:,} columns")
        return data
    if data.size and data.shape[1:] != (3,):
        raise ValueError("each entry of its sparse data should be a row, a column and a value")
    entries, values = data.reshape(-1, 3), np.zeros((d, n))
    places = entries[:, :2]
    if not np.all((places >= 0) & (places < [d, n]) & (places == np.round(places))):
        raise ValueError(f"an entry of its data lies outside its {d:,} rows and {n:,} columns")
    np.add.at(values, tuple(places.astype(np.intp).T), entries[:, 2])
    return values


def _metadata(side: list[dict[str, Any]], unnamed: str) -> "pd.DataFrame":
    """Return the metadata as a table.

    A list without keys, as R's biomformat writes it, gets the name `unnamed`.
    """
    given = (entry.get("metadata") or {} for entry in side)
    records = [x if isinstance(x, dict) else {unnamed: x} for x in given]
    keys = dict.fromkeys(key for record in records for key in record)
    return as_annotations(((key, [_cell(x.get(key)) for x in records]) for key in keys), len(side))


def _cell(value: Any) -> Any:
    return "; ".join(str(x or "") for x in value) if isinstance(value, list) else value


FORMAT = Format("BIOM JSON", _recognises, _read, True, TEXT_OPTIONS)
