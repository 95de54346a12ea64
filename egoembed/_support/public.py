"""The mark of a public class."""

from collections.abc import Callable
from typing import TypeVar

Class = TypeVar("Class", bound=type)


def public(module: str = "egoembed") -> Callable[[Class], Class]:
    """Give a class the module that users import it from, so that its pickles name that one."""

    def mark(cls: Class) -> Class:
        cls.__module__ = module
        return cls

    return mark
