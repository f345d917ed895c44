"""Refuses an unknown keyword argument, and suggests the one that was probably meant."""

from __future__ import annotations

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def checked_keywords(
    *receivers: Callable[..., object],
) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Decorates a function that takes its own keywords, and those that it passes to `receivers`.

    Python's own error would name the receiver, and before version 3.13 it suggests nothing.
    """

    def decorate(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        known = {
            name
            for each in (function, *receivers)
            for name, parameter in inspect.signature(each).parameters.items()
            if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        }

        @functools.wraps(function)
        def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
            for name in keywords:
                if name not in known:
                    close = difflib.get_close_matches(name, known - {"self"}, n=1)
                    raise TypeError(
                        f"{function.__qualname__}() got an unexpected keyword argument {name!r}"
                        + (f". Did you mean {close[0]!r}?" if close else "")
                    )
            return function(*arguments, **keywords)

        return checked

    return decorate
