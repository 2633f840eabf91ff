"""What the HTML reports share."""

import base64
import io
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from thavc.plot import canvas

REPORT_ENDINGS = (".html", ".htm")


def asset(name: str) -> str:
    return (files("thavc.plot") / name).read_text(encoding="utf-8")


def as_base64(content: bytes) -> str:
    return base64.b64encode(content).decode("ascii")


def embedded(figure: Figure, name: str, caption: str, pixels: bool) -> str:
    """Return an HTML figure that holds the picture itself. A script may show its download link."""
    (ending, media), picture = ("png", "png") if pixels else ("svg", "svg+xml"), io.BytesIO()
    canvas.render(figure, picture, ending)
    return (
        f'<figure><img id="{name}" alt="{escape(caption)}" '
        f'src="data:image/{media};base64,{as_base64(picture.getvalue())}">'
        f'<figcaption>{escape(caption)} <a download="{name}.{ending}" hidden>'
        f"Download {ending.upper()}</a></figcaption></figure>"
    )
