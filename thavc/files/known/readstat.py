"""What the files of SPSS and Stata share: pyreadstat reads both."""

import io
import re
from typing import Any

import numpy as np

from thavc.files.formats import reading
from thavc.files.known.format import Contents, File
from thavc.files.known.labelled import Field, contents_of, text_field

OPTIONS = ("encoding",)


def read_with(
    function: str, name: str, dates: re.Pattern[str], file: File, **more: Any
) -> Contents:
    """Read a file with a function of pyreadstat.

    `dates` matches the display formats of dates and times.
    """
    with reading(name, "pyreadstat"):
        import pyreadstat

        frame, about = getattr(pyreadstat, function)(
            io.BytesIO(file.content),
            encoding=file.options.encoding,
            disable_datetime_conversion=True,
            **more,
        )
        fields = [_field(str(title), column, about, dates) for title, column in frame.items()]
    return contents_of(fields, None, file.options, [])


def _field(name: str, column: Any, about: Any, dates: re.Pattern[str]) -> Field:
    label = about.column_names_to_labels.get(name)
    declared = [(x["lo"], x["hi"]) for x in about.missing_ranges.get(name, ())]
    if about.readstat_variable_types[name] == "string":
        return text_field(name, column, label).without(declared)
    # Stata labels its extended missing values under their letters.
    levels = {
        float(value): str(text)
        for value, text in about.variable_value_labels.get(name, {}).items()
        if not isinstance(value, str) and value == value
    }
    kind = "ordered" if about.variable_measure.get(name) == "ordinal" else ""
    kind = "date" if dates.match(about.original_variable_types.get(name) or "") else kind
    values = column.to_numpy(float, na_value=np.nan)
    return Field(name, values, label, levels, kind).without(declared)
