"""Spares a fit work: a derivative changes one value, on which most parts of a model do not depend."""

from collections.abc import Callable, Iterator, Mapping

from ...inputs.measurements import Array


class _Watched(Mapping[str, float]):
    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = values
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> float:
        self.read.add(name)
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class CachedFunction:
    """A function of named values, which is worked out again only when one that it reads has changed."""

    _MOST = 64

    def __init__(self, function: Callable[[Mapping[str, float]], Array]) -> None:
        self._function = function
        self._names: set[str] = set()
        self._answers: dict[tuple[float | None, ...], Array] = {}

    def __call__(self, values: Mapping[str, float]) -> Array:
        if (answer := self._answers.get(tuple(map(values.get, self._names)))) is not None:
            return answer
        answer = self._function(watched := _Watched(values))
        if len(self._answers) >= self._MOST or not watched.read <= self._names:
            self._names, self._answers = self._names | watched.read, {}
        self._answers[tuple(map(values.get, self._names))] = answer
        return answer
