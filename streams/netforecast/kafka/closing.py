"""A base for clients that a `with` block closes."""

from abc import abstractmethod
from contextlib import AbstractContextManager
from typing import Any, Self


class Closing(AbstractContextManager[Any]):
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...
