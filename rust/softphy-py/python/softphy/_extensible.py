"""Compiled classes as ordinary Python classes.

A compiled class builds its object in `__new__`, from the caller's arguments. A subclass could then neither take
arguments of its own nor pass others to `super().__init__`.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

Class = TypeVar("Class", bound=type)


def _forwarded(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def forward(self: Any, /, *arguments: Any, **keywords: Any) -> Any:
        result = method(self._compiled, *arguments, **keywords)
        return self if result is self._compiled else result

    return forward


def extensible(compiled: Class) -> Class:
    """A class with the methods, properties and nested classes of `compiled`, which builds one in `__init__`."""

    def initialize(self: Any, /, *arguments: Any, **keywords: Any) -> None:
        self._compiled = compiled(*arguments, **keywords)

    signature = inspect.signature(compiled)
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    vars(initialize)["__signature__"] = signature.replace(parameters=[own, *signature.parameters.values()])
    members: dict[str, Any] = {"__init__": initialize, "__doc__": compiled.__doc__, "__module__": compiled.__module__}
    for name, member in vars(compiled).items():
        if inspect.ismethoddescriptor(member):
            members[name] = _forwarded(member)
        elif inspect.isdatadescriptor(member) and not name.startswith("_"):
            members[name] = property(_forwarded(cast(Any, member).__get__), doc=member.__doc__)
        elif not name.startswith("_"):
            members[name] = member
    return cast(Class, type(compiled.__name__, (), members))
