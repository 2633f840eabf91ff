"""Check that each public function, class and method has Parameters, Returns and Examples."""

import dataclasses
import inspect
import sys
from collections.abc import Iterator
from importlib import import_module

from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

MODULES = ("thavc", "thavc.compat", "thavc.plot", "thavc.simulate", "thavc.study")
# numpydoc's codes. Types are left to the annotations, and related parameters may share an entry.
CHECKS = {
    "GL06",  # unknown section
    "GL07",  # sections out of order
    "GL08",  # no docstring
    "SS01",  # no summary
    "PR01",  # parameter not documented
    "PR02",  # unknown parameter
    "PR07",  # parameter without a description
    "RT01",  # no Returns
    "RT03",  # return value without a description
    "EX01",  # no Examples
}


def public_objects(module_name: str) -> Iterator[tuple[str, object]]:
    """Yield the functions and classes in `__all__`, and their methods, inherited ones included."""
    module, package = import_module(module_name), module_name.partition(".")[0]

    def is_ours(value: object) -> bool:
        is_code = inspect.isfunction(value) or inspect.isclass(value)
        return is_code and value.__module__.partition(".")[0] == package

    for name in module.__all__:
        if is_ours(value := getattr(module, name)):
            yield f"{module_name}.{name}", value
            # A field whose default is a function is no method.
            fields = getattr(value, "__dataclass_fields__", ())
            for member, method in inspect.getmembers(value, is_ours):
                if not member.startswith("_") and member not in fields:
                    yield f"{module_name}.{name}.{member}", method


def faults(name: str, value: object) -> Iterator[str]:
    checks, sections = set(CHECKS), get_doc_object(value)
    if inspect.isclass(value) and issubclass(value, BaseException):
        checks -= {"PR01", "EX01"}
    elif dataclasses.is_dataclass(value) and not sections["Parameters"]:
        # Users receive a result and never construct it, so its fields are listed as Attributes.
        checks -= {"PR01"}
        listed = {x.strip() for entry in sections["Attributes"] for x in entry.name.split(",")}
        for field in dataclasses.fields(value):
            if not field.name.startswith("_") and field.name not in listed:
                yield f"the attribute {field.name} is not documented"
    yield from (f"{code} {text}" for code, text in validate(name)["errors"] if code in checks)
    if sections["Examples"] and not any(">>>" in line for line in sections["Examples"]):
        yield "the Examples section has no doctest"


if __name__ == "__main__":
    found = [
        f"{name}: {fault}"
        for module_name in sys.argv[1:] or MODULES
        for name, value in public_objects(module_name)
        for fault in faults(name, value)
    ]
    sys.exit("\n".join(found) or None)
