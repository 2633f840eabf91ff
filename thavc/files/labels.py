"""What the name of a column says about it."""

import re
from functools import lru_cache

_UNIT = "sample|subject|patient|participant|respondent|row|record|case|obs|observation|run"
_FEATURE = "gene|otu|asv|feature|probe|taxon|protein|variable"

_ALWAYS_LABELS = re.compile(
    rf"(.* )?id|({_UNIT}|{_FEATURE}) ?(id|name|no|nr|num|number|code)s?|unnamed:? \d+"
    r"|dates?|datum|date ?time|time ?stamp"
)
_LABELS_IF_WHOLE = re.compile(rf"{_UNIT}|{_FEATURE}|index|idx|name|nr|label")
_LABELS_IF_ORDERED = re.compile(r"time|t|year|month|week|day|frame|(.* )(date|time)")
_REMARKS = re.compile(r"(note|remark|comment|description)s?|taxonomy|lineage")


@lru_cache(maxsize=1)
def _words(name: str) -> str:
    return " ".join(re.split(r"[\s_.#-]+", name.lower())).strip()


def names_labels(name: str) -> bool:
    """Say whether a column of this name holds IDs or dates, whatever they look like."""
    return _ALWAYS_LABELS.fullmatch(_words(name)) is not None


def may_name_labels(name: str) -> bool:
    """Say whether text or whole numbers under this name are IDs. Market indices are neither."""
    return _LABELS_IF_WHOLE.fullmatch(_words(name)) is not None


def may_name_time(name: str) -> bool:
    """Say whether ordered values under this name are a time axis. Reaction times are not."""
    return _LABELS_IF_ORDERED.fullmatch(_words(name)) is not None


def names_remarks(name: str) -> bool:
    return _REMARKS.fullmatch(_words(name)) is not None


def names_taxa(name: str) -> bool:
    """Say whether this is the corner of a QIIME table, which has one taxon a row."""
    return re.fullmatch(r"(otu|asv|feature) ?id", _words(name)) is not None
