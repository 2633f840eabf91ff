"""The choices of how a network is drawn, which pictures and the report share."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from matplotlib.colors import is_color_like, to_hex

from thavc.errors import check_option
from thavc.plot.canvas import GREY, NEGATIVE, POSITIVE

LAYOUTS = ("communities", "spring", "circle", "groups")
SIGN_COLORS = {
    "blue-orange": (POSITIVE, NEGATIVE),
    "qgraph": ("#009900", "#BF0000"),
    "grey": ("#333333", "#888888"),
}


@dataclass(frozen=True)
class Style:
    """The keywords of `Network.plot` that are also flags. None means "not given"."""

    color_by: str | None = None
    label_by: str | None = None
    size_by: str | None = None
    layout: str | None = None
    min_weight: float | None = None
    max_q: float | None = None
    sign_colors: str | tuple[str, str] | None = None

    def __post_init__(self) -> None:
        if self.layout is not None:
            check_option("layout", self.layout, LAYOUTS)
        for name in "min_weight", "max_q":
            value = getattr(self, name)
            number = isinstance(value, Real) and not isinstance(value, bool)
            if value is not None and not (number and 0 <= value <= 1):
                raise ValueError(f"{name} must be a number from 0 to 1, not {value!r}")
        self.signs()

    @classmethod
    def take(cls, options: dict[str, Any]) -> "Style":
        """Remove the style's keywords from `options`, and return them."""
        return cls(**{x.name: options.pop(x.name) for x in fields(cls) if x.name in options})

    def keywords(self) -> dict[str, Any]:
        """Return the options that the user has set."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def signs(self, beside_groups: bool = False) -> tuple[str, str]:
        """Return the colours of positive and of negative edges, as in "#0072b2"."""
        pair: Any = self.sign_colors
        if pair is None:
            # Beside coloured nodes, blue edges would read as one more group.
            return GREY if beside_groups else POSITIVE, NEGATIVE
        if isinstance(pair, str):
            pair = SIGN_COLORS.get(pair) or [word.strip() for word in pair.split(",")]
        if not (
            isinstance(pair, list | tuple) and len(pair) == 2 and all(map(is_color_like, pair))
        ):
            raise ValueError(
                "sign_colors must be two colours, the positive first, as in 'green,red', or one "
                f"of {', '.join(map(repr, SIGN_COLORS))}, not {self.sign_colors!r}"
            )
        return to_hex(pair[0]), to_hex(pair[1])
