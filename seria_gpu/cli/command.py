"""How a function becomes a command: groups of options, and flags that are given twice."""

import dataclasses
import functools
import inspect
from collections import Counter
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand

from seria_gpu.cli.console import say
from seria_gpu.errors import recorded_warnings

# The last of these is not an override: the user means all of them to be used.
_NEVER_TWICE = ("data", "column", "region", "series")


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times == 1 or option.multiple or getattr(option, "is_flag", False):
                continue
            if option.name in _NEVER_TWICE:
                ctx.fail(f"{option.opts[0]} is given {times} times. Fit one series at a time.")
            say(f"Warning: {option.opts[0]} is given {times} times, and only the last is used.")
        return super().parse_args(ctx, args)


def with_groups_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees the fields of each dataclass argument as options of their own."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def expanded(**options: Any) -> None:
        for name, group in groups.items():
            values = {field.name: options.pop(field.name) for field in dataclasses.fields(group)}
            options[name] = group(**values)
        with recorded_warnings():
            command(**options)

    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    expanded.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in keywords}
    return expanded
