"""A cached property that never makes one request wait for another."""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached_property = functools.cached_property  # noqa: TID251
else:

    class cached_property(functools.cached_property):  # noqa: TID251
        """The standard one, without the lock that Python 3.11 shares among all instances.

        Under that lock, one large model's compilation holds up every other model, and with them
        the event loop. Two threads may now both compute a value, and both get the first stored.
        """

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))
