"""The check of the public docstrings in `make lint` fails where it should."""

import runpy
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).parents[1] / ".ci" / "docstrings.py"
pytest.importorskip("numpydoc")
pytestmark = pytest.mark.skipif(not CHECK.exists(), reason="the check is not in the sdist")

MODULE = '''
from dataclasses import dataclass

__all__ = ["Result"]


class Base:
    def times(self, factor):
        """Multiply the value.

        Parameters
        ----------
        factor
            The multiplier.

        Returns
        -------
        float
            The product.

        Examples
        --------
        >>> Result(2).times(3)
        6
        """
        return self.value * factor


@dataclass
class Result(Base):
    """A result.

    Attributes
    ----------
    value
        Its value.

    Examples
    --------
    >>> Result(2).value
    2
    """

    value: float
'''


@pytest.fixture
def complaints(tmp_path, monkeypatch):
    def check(source):
        (tmp_path / "checked.py").write_text(source, encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(sys, "argv", [str(CHECK), "checked"])
        with pytest.raises(SystemExit) as ended:
            runpy.run_path(str(CHECK), run_name="__main__")
        return ended.value.code

    yield check
    sys.modules.pop("checked", None)


def test_complete_docstrings_pass(complaints):
    assert complaints(MODULE) is None


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("self, factor", "self, factor, offset=0", "Result.times: PR01"),
        ("Returns\n        -------", "Notes\n        -----", "Result.times: RT01"),
        ("Examples\n        --------", "Notes\n        -----", "Result.times: EX01"),
        (">>> Result(2).times(3)", "Just call it.", "Result.times: the Examples section has no"),
        ("value: float", "value: float\n    unit: str", "Result: the attribute unit"),
        ("value: float", "value: float\n    def new(self): pass", "Result.new: GL08"),
    ],
)
def test_a_gap_is_reported_in_inherited_methods_too(complaints, old, new, complaint):
    assert complaint in complaints(MODULE.replace(old, new))
