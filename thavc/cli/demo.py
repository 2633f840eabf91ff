"""`thavc demo`: simulate a graph, recover it from samples and draw both."""

from typing import Any

import click

from thavc.wording import counted

_KINDS = ("random", "scale-free", "hub", "cluster", "band", "grid")


@click.command("demo", context_settings={"show_default": True})
@click.option("-o", "--output", default="thavc-demo.png", metavar="FILE", help="PNG, PDF or SVG.")
@click.option("-n", "--samples", "n", type=click.IntRange(3), default=300, help="Sample size.")
@click.option("-d", "--variables", "d", type=click.IntRange(2), default=100, help="Graph size.")
@click.option("--graph", "kind", type=click.Choice(_KINDS), default="random", help="Graph type.")
@click.option("--seed", type=click.IntRange(0), default=0, help="The random seed.")
def command(output: str, n: int, d: int, kind: str, seed: int) -> None:
    """Simulate a graph, recover it from samples with the default settings, and draw both."""
    import numpy as np

    from thavc import simulate
    from thavc.files.outputs import check_output
    from thavc.fit import thav
    from thavc.network.summary import account
    from thavc.plot.canvas import PICTURE_ENDINGS, save_figure

    check_output(output, endings=PICTURE_ENDINGS)
    rng = np.random.default_rng(seed)
    truth = simulate.make_precision(d, kind, seed=rng)
    net = thav(simulate.sample(truth, n, seed=rng))
    score = simulate.score(truth, net)
    true, found, shared = score.true_edges, score.estimated_edges, score.shared_edges
    click.echo(f"simulated {n:,} samples of {d:,} variables on a {kind} graph")
    for heading, text in account(net):
        click.echo(f"{heading.lower()}: {text}")
    result = (
        f"{shared:,} of {counted(true, 'true edge')}, and {counted(found - shared, 'false one')}"
    )
    click.echo(f"found {result}")
    save_figure(_side_by_side(truth, net.adjacency, f"Found: {result}"), output, dpi=150)
    click.echo(f"wrote {output}")


def _side_by_side(truth: Any, recovered: Any, title: str) -> Any:
    from thavc.plot import canvas, draw_network, draw_recovery, layout

    figure, positions = canvas.new_figure((10, 5.2)), layout(truth)
    left, right = figure.subplots(1, 2)
    draw_network(truth != 0, ax=left, positions=positions, drop_isolated=False)
    draw_recovery(truth, recovered, ax=right, positions=positions)
    left.set_title("True graph")
    right.set_title(title)
    return figure
