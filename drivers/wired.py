"""What the drivers that talk over a link share."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

from .roles import SIMULATED_MARK, Identity, Instrument
from .transports.link import Link

SomeLink = TypeVar("SomeLink", bound=Link[Any, Any])
Answer = TypeVar("Answer")


def identity_of(reply: str) -> Identity:
    return Identity(reply, SIMULATED_MARK in reply)


class Wired(Instrument, Generic[SomeLink]):
    @abstractmethod
    def make_link(self) -> SomeLink: ...

    @abstractmethod
    def start(self) -> Identity:
        """On a link just opened: synchronise, check the identity and set up."""

    @cached_property
    def link(self) -> SomeLink:
        return self.make_link()

    def open(self) -> Identity:
        self.link.open()
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.link.close()

    def timed(self, exchange: Callable[..., Answer], *arguments: object) -> tuple[float, Answer]:
        """The time at the middle of an exchange, and its answer."""
        start = self.clock.now()
        answer = exchange(*arguments)
        return (start + self.clock.now()) / 2, answer
