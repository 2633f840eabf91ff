"""The numbers that people and programs write for a missing value."""

import numpy as np

from thavc.correlation.source import Floats, Mask

# Any other whole number is a suspect only from this size on.
_SMALLEST_FILL = 100


def _customary() -> dict[float, float]:
    """Map each code to the run of nines that heads its family, as 99 does 77 and 98."""
    heads = {7.0: 9.0, 8.0: 9.0, 9.0: 9.0, **{float(-k): -9.0 for k in range(1, 10)}}
    heads |= {-9.9: -9.9, -9.99: -9.99, -9.999: -9.999}
    for digits in range(2, 11):
        nines = 10.0**digits - 1
        family = [*(nines - k for k in range(5)), *(nines / 9 * k for k in (6, 7, 8))]
        for sign in (1, -1):
            heads |= {sign * code: sign * nines for code in family}
            for fraction in ("9", "99", "999", "9999"):
                code = sign * float(f"{nines:.0f}.{fraction}")
                heads[code] = code
    return heads


_HEADS = _customary()
# Files of single precision hold a neighbour of the code.
_MEANT = {x: code for code in _HEADS if (x := float(np.float32(code))) % 1} | {x: x for x in _HEADS}
_STORED = np.array(sorted(_MEANT))


def meant(value: float) -> float:
    return _MEANT.get(value, value)


def head_of(value: float) -> float | None:
    """Return the head of the family of a customary code, and None for any other number."""
    return _HEADS.get(meant(value))


def is_unmistakable(code: float) -> bool:
    """Say whether a value that is a code in one column must be a code in all."""
    return head_of(code) == code and not -99.9 < code < 9999


def are_customary(values: Floats) -> Mask:
    return np.asarray(_STORED.take(np.searchsorted(_STORED, values), mode="clip") == values)


def may_be_fills(values: Floats) -> Mask:
    """Mark the likes of -32768 and 1e20. Zero, and what a transform makes of it, is never one."""
    large = (values <= -_SMALLEST_FILL) | (values > _SMALLEST_FILL)
    return np.asarray(large & (values == np.floor(values)) & np.isfinite(values))
