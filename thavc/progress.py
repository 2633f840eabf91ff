"""A progress bar that shows on a terminal or in a notebook and is quiet in a pipe."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

# Work that ends sooner than this never draws a bar.
_DELAY_SECONDS = 0.5


def progress(
    iterable: Iterable[T], total: int | None = None, description: str = "", enabled: bool = True
) -> Iterator[T]:
    """Yield the items of `iterable`, lazily, and draw their progress on standard error.

    The bar is wiped when the loop ends, also when it ends early.

    >>> list(progress(range(3), description="fitting"))
    [0, 1, 2]
    """
    if not (enabled and _someone_is_watching()):
        return iter(iterable)
    return _with_bar(iterable, total, description)


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _with_bar(iterable: Iterable[T], total: int | None, description: str) -> Iterator[T]:
    from tqdm import tqdm

    # The steps of a path differ in cost by orders of magnitude, so each one may redraw.
    yield from tqdm(
        iterable,
        total=total,
        desc=description,
        leave=False,
        delay=_DELAY_SECONDS,
        miniters=1,
        dynamic_ncols=True,
    )
