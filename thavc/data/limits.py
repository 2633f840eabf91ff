"""How much of a table is held at once, in cells of eight bytes."""

from thavc.errors import TooLargeError
from thavc.resources import budget, in_units, require_memory

# A table up to this size is made dense, so that every option works on it.
DENSE = 2**27
CHUNK = 2**22
# The rows that are kept for estimates of noise and for the checks.
SAMPLE = 2**24
# Of anything that is kept for each pair of a column and a subject, a category or a value.
SIDE = 2**24
# For reading a Parquet file whose groups of rows are very large.
SLAB = 3 * 2**25
# A fit in memory holds about this many copies of its table, and more with ranks or a model.
COPIES, COPIES_TO_RANK = 4, 8
_FEWEST_ROWS = 16
_LEANER = "that is for all rows at once, which a smaller memory= (--memory) avoids where it can"


def chunk_rows(d: int) -> int:
    return max(CHUNK // max(d, 1), _FEWEST_ROWS)


def fits_dense(n: int, d: int, copies: int = COPIES) -> bool:
    return 8 * copies * n * d <= budget()


def is_large(n: int, d: int) -> bool:
    """Say whether a table that has not been read yet is better read in chunks."""
    return n * d > DENSE or not fits_dense(n, d)


def require_room(n: int, d: int, user: str, remedy: str = "", copies: int = COPIES) -> None:
    """Refuse to hold a table in memory for `user`, unless the budget and the machine allow it."""
    size, remedy = 8 * copies * n * d, f"{remedy and f'{remedy}, or '}use fewer rows or columns"
    if is_large(n, d) and not fits_dense(n, d, copies):
        raise TooLargeError(
            f"{user} needs all rows at once, and {n:,} rows of {d:,} columns would take about "
            f"{in_units(size)}, more than the memory budget of {in_units(budget())}; {remedy}"
        )
    if n * d > SAMPLE:
        require_memory(size if is_large(n, d) else 8 * COPIES * n * d, d, f"{_LEANER}; {remedy}")
