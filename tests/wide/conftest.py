import pytest

from thavc.correlation.source import Source


@pytest.fixture
def wide(monkeypatch):
    """Make every table of samples wide, however small."""
    monkeypatch.setenv("THAVC_WIDE", "1")


@pytest.fixture
def both(monkeypatch):
    """Fit the dense way, and then the sparse way with the matrix forbidden."""

    def fit(function, X, **options):
        monkeypatch.setenv("THAVC_WIDE", "0")
        dense = function(X, **options)
        with monkeypatch.context() as patch:
            patch.setenv("THAVC_WIDE", "1")
            patch.setattr(Source, "matrix", lambda _: pytest.fail("the matrix was formed"))
            return dense, function(X, **options)

    return fit
