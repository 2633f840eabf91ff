"""The pictures of a posterior show its means, and its doubt."""

import base64
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import image
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import thavc
from tests.plot.posteriors import doubting_the_strongest, fitted, samples
from tests.plot.reading import edge_lines, legend, notes


def drawn(net, kind="network", inches=7, **options):
    return net.plot(kind, ax=Figure((inches, inches)).add_subplot(), **options)


def undecided(net):
    return (net.edges().probability < 0.9).to_numpy()


def dotted(ax):
    """Dots, unlike dashes, are shorter than their gaps."""
    patterns = (pattern for _, pattern in edge_lines(ax).get_linestyles())
    return np.array([x is not None and x[0] < x[1] for x in patterns])


@pytest.mark.parametrize("counted", [False, True])
def test_an_undecided_edge_is_thin_and_dotted_even_if_it_is_the_strongest(counted):
    net, points = doubting_the_strongest(), np.random.default_rng(0).normal(size=(20, 2))
    options = {"stability": np.full((20, 20), 1.0)} if counted else {}
    ax = drawn(net, positions=points, **options)
    lines, dots = edge_lines(ax), dotted(ax)
    ends = net.edges()[["source", "target"]][undecided(net)].to_numpy()
    expected = {points[[net.names.index(x) for x in pair]].tobytes() for pair in ends}
    assert {x.tobytes() for x in np.array(lines.get_segments())[dots]} == expected
    widths = np.array(lines.get_linewidths())
    assert widths[dots].max() <= min(1, widths[~dots].min())
    assert (lines.get_colors()[:, 3] == 1).all() == counted
    assert "probability < 0.9" in legend(ax) and "undecided" in " ".join(legend(ax))


def test_the_legend_has_only_the_kinds_of_edges_that_are_drawn():
    net = fitted()
    assert "probability < 0.9" not in legend(drawn(net.with_cutoffs(min_probability=0.9)))
    assert "doubtful, positive" in legend(drawn(net.with_cutoffs(0, 0)))
    capped = net.edge_columns["probability"].clip(max=0.8)
    unsure = replace(net, edge_columns={**net.edge_columns, "probability": capped})
    assert "partial correlation" not in legend(drawn(unsure))


def test_groups_side_by_side_show_and_count_their_undecided_edges():
    result = thavc.compare(samples(), ["a", "b"] * 75, permutations=0)
    axes = thavc.plot.draw_networks(result).axes
    for ax, net in zip(axes, result.networks.values(), strict=True):
        assert dotted(ax).sum() == undecided(net).sum() > 0
        assert ax.get_title().endswith(f"{undecided(net).sum()} undecided")


def test_a_saved_heatmap_gives_an_undecided_edge_a_quarter_of_its_cell(tmp_path):
    net = doubting_the_strongest()
    thavc.plot.save_plot(net, tmp_path / "map.svg", "heatmap", figsize=(6, 5))
    text = (tmp_path / "map.svg").read_text(encoding="utf-8")
    layers = re.findall(r'base64,([^"]+)"', text)[:2]
    cells, squares = (image.imread(io.BytesIO(base64.b64decode(x)))[..., 3] for x in layers)
    assert (cells == 0).sum() == 2 * undecided(net).sum()
    assert squares.mean() == pytest.approx((cells == 0).mean() / 4)
    assert "small squares are undecided" in text


def test_a_heatmap_with_numbers_brackets_the_undecided_ones():
    net = doubting_the_strongest()
    ax = drawn(net, "heatmap", inches=14)
    numbers = [x.get_text() for x in ax.texts if x.get_text().startswith("(")]
    expected = [f"({x:.2f})" for x in net.edges().partial_correlation[undecided(net)]]
    assert sorted(x.replace("−", "-") for x in numbers) == sorted(2 * expected)


def test_the_points_are_the_posterior_means_in_their_credible_intervals():
    net = doubting_the_strongest()
    ax, edges = drawn(net, "intervals"), net.edges().sort_values("partial_correlation")[::-1]
    (points,) = (x for x in ax.collections if isinstance(x, PathCollection))
    np.testing.assert_array_equal(points.get_offsets()[:, 0], edges.partial_correlation)
    ends = np.array(edge_lines(ax).get_segments())[..., 0]
    np.testing.assert_array_equal(ends, edges[["ci_low", "ci_high"]])
    hollow = (points.get_facecolors() == 1).all(axis=1)
    assert hollow.tolist() == dotted(ax).tolist() == (edges.probability < 0.9).tolist()
    assert "credible" in ax.get_xlabel()


@pytest.mark.parametrize("stored", [False, True])
def test_centrality_has_the_intervals_of_the_draws(stored, tmp_path):
    net = fitted().with_cutoffs(min_probability=0.6)
    if stored:
        net.save(tmp_path / "net.json")
        net = thavc.load(tmp_path / "net.json")
    ax = drawn(net, "centrality")
    nodes = net.nodes().sort_values("strength", ascending=False, kind="stable")
    ends = np.array(edge_lines(ax).get_segments())[..., 0]
    np.testing.assert_allclose(ends, nodes[["strength_low", "strength_high"]])
    assert "posterior's draws" in ax.get_xlabel()


def test_centrality_names_the_halves_where_its_intervals_come_from_them():
    net = thavc.thav(samples()[:, :6], posterior=True, stability=10)
    assert "subsampling" in drawn(net, "centrality").get_xlabel()
    with pytest.warns(UserWarning, match="stability"):
        moved = net.with_cutoffs(min_probability=0.6)
    assert "posterior's draws" in drawn(moved, "centrality").get_xlabel()


@pytest.mark.parametrize("option", ["size_by", "color_by"])
def test_nodes_can_follow_the_end_of_an_interval(option):
    ax = drawn(fitted().with_cutoffs(min_probability=0.6), **{option: "strength_low"})
    assert "strength_low" in [*legend(ax), ax.figure.axes[-1].get_xlabel()]


@pytest.mark.parametrize("options", [{}, {"scaling": "r"}, {"fdr": 0.2}])
def test_the_histogram_holds_every_pair_and_counts_the_edges(options):
    net = thavc.thav(samples(), posterior=True, **options)
    ax = drawn(net, "entries")
    assert sum(bar.get_height() for bar in ax.patches) == 190
    assert f"{190 - net.n_edges} not in the graph" in legend(ax)
    assert ax.get_xlabel() == "partial correlation, posterior mean"
    assert any("least size" in x for x in legend(ax)) == ("fdr" not in options)


def test_the_path_says_that_it_leads_only_to_the_start():
    assert "the posterior starts from" in notes(drawn(fitted(), "path"))
