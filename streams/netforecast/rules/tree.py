"""The item, location and customer hierarchies."""

from collections.abc import Iterable


class Tree:
    """Names and their parents. Parents may form a loop: a walk up stops at the first repeat."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._children: dict[str, set[str]] = {}

    def __len__(self) -> int:
        return len(self._parents)

    def parent(self, name: str) -> str:
        return self._parents.get(name, "")

    def place(self, name: str, parent: str) -> None:
        if former := self._parents.pop(name, ""):
            self._children[former].remove(name)
        if parent:
            self._parents[name] = parent
            self._children.setdefault(parent, set()).add(name)

    def lineage(self, name: str) -> list[str]:
        """The name, then its ancestors from the nearest up. The blank name has none, not even itself."""
        walked: dict[str, None] = {}
        while name and name not in walked:
            walked[name] = None
            name = self._parents.get(name, "")
        return list(walked)

    def loop(self, name: str) -> list[str]:
        """The names on the loop that `name` is on, if it is on one."""
        if not self._children.get(name):
            return []
        lineage = self.lineage(name)
        return lineage if self.parent(lineage[-1]) == name else []

    def at_or_below(self, names: Iterable[str]) -> set[str]:
        """Everything whose lineage changes when `names` get other parents."""
        found = set(names)
        waiting = list(found)
        while waiting:
            children = self._children.get(waiting.pop(), set()) - found
            found |= children
            waiting += children
        return found
