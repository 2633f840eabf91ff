"""`thavc auto`: look at the table, choose the options and say why."""

from typing import Any

import click

from thavc.cli import options
from thavc.cli.run import run

_EXAMPLES = """\b
Examples:
  thavc auto samples.csv -o edges.csv --report report.html
  thavc auto counts.tsv --covariates metadata.tsv --covariate age -o edges.csv
  thavc auto fmri.csv --subject person --factors 0 -o edges.csv
"""


@click.command("auto", cls=options.SectionedCommand, sections=options.SECTIONS, epilog=_EXAMPLES)
@click.argument("data")
def command(data: str, **values: Any) -> None:
    """Look at DATA, treat what would mislead a fit, and find the network of its columns.

    It checks for missing values, counts, coarse values, skew, outlying rows, rows in time and
    hidden factors, and says what it saw and did. Any option that you give overrules its choice.

    DATA is read as by `thavc fit`. If nothing else is asked for, the edges go to standard output.
    """
    run(data, values, automatic=True)
