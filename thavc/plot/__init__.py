"""Pictures of networks. `Network.plot` is the short way to most of them."""

from thavc.plot.comparison import draw_differences, draw_networks
from thavc.plot.figures import save_plot
from thavc.plot.network import draw_network
from thavc.plot.placement import layout
from thavc.plot.recovery import draw_recovery
from thavc.plot.report import write_report

__all__ = [
    "draw_differences",
    "draw_network",
    "draw_networks",
    "draw_recovery",
    "layout",
    "save_plot",
    "write_report",
]
