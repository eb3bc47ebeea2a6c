"""docs/python-reference.md, from the docstrings of the public names."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import seria_gpu

# The others serve the package itself.
_MEMBERS = {"Scenario": ("with_values", "to_toml")}
_PRIVATE = ("release",)
_FIRST = ("load_scenario", "run", "compare", "sweep", "sensitivity", "calibrate", "forecast")


def _call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    kept = [each for each in signature.parameters.values() if each.name != "self"]
    bare = [each.replace(annotation=each.empty) for each in kept]
    return f"`{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}`"


def _paragraphs(documented: Any) -> Iterator[str]:
    text = inspect.getdoc(documented) or ""
    intro, *parts = re.split(r"^(Args|Attributes|Example):\n", text, flags=re.M)
    yield intro.strip()
    for title, body in zip(parts[::2], map(textwrap.dedent, parts[1::2]), strict=True):
        if title == "Example":
            yield body.strip().replace("```python", "```py")
            continue
        rows = re.findall(r"^(\w+): (.*(?:\n .*)*)", body, re.M)
        lines = [f"| `{name}` | {' '.join(words.split())} |" for name, words in rows]
        heading = "Argument" if title == "Args" else "Attribute"
        yield "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])


def _entry(name: str) -> Iterator[str]:
    public = getattr(seria_gpu, name)
    yield f"## `{name}`"
    if "Args:" in public.__doc__:
        yield _call(name, public)
    yield from _paragraphs(public)
    for member in _MEMBERS.get(name, vars(public)) if inspect.isclass(public) else ():
        found = getattr(public, member)
        is_public = member[0] != "_" and member not in _PRIVATE
        if is_public and (inspect.isroutine(found) or isinstance(found, property)):
            yield f"### `{name}.{member}`"
            if not isinstance(found, property):
                yield _call(member, found)
            yield from _paragraphs(found)


def markdown_reference() -> str:
    names = dict.fromkeys([*_FIRST, *sorted(seria_gpu.__all__, key=lambda name: name[0].isupper())])
    entries = [part for name in names if name != "__version__" for part in _entry(name)]
    intro = "Made from the docstrings by `make generated`. `__version__` is the release, as text."
    return "\n\n".join(["# Python reference", intro, *entries]) + "\n"


if __name__ == "__main__":
    print(markdown_reference(), end="")
