"""What a command reads: an instance, and sequences that go with it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import instances
from carseq import Instance
from carseq.errors import located
from carseq.formats.books import orderbook
from carseq.formats.detect import Contents, read_contents
from carseq.formats.research import roadef
from carseq.formats.sequence_files import Claim, read_claim
from carseq.sequences import to_order
from instances.lookup import load_all, path_of


@dataclass(frozen=True)
class Inputs:
    """How the flags say that instances are to be read."""

    settings: dict[str, Any]

    def open(self, name: str) -> "Input":
        return Input(name, self.settings)

    def load_all(self, name: str) -> list[Instance]:
        return load_all(name, **self.settings)


@dataclass(frozen=True)
class Input:
    name: str
    settings: dict[str, Any]

    @cached_property
    def _contents(self) -> Contents | None:
        return read_contents(path, **self.settings) if (path := path_of(self.name)) else None

    @property
    def book(self) -> orderbook.OrderBook | None:
        return self._contents.book if self._contents else None

    @cached_property
    def instance(self) -> Instance:
        if self._contents:
            return self._contents.pick(self.settings["member"])
        return instances.load(self.name, **self.settings)

    @property
    def files(self) -> list[Path]:
        """All that is read, and so must not be written."""
        files = [self.settings["ratios_file"], self.settings["previous"]]
        if path := path_of(self.name):
            files += roadef.files_in(path) if path.is_dir() else [path, orderbook.sidecar(path)]
        return [file for file in files if file]

    def claim(self, path: Path) -> Claim:
        id_column = self.book.table.header.cell(self.book.id_column) if self.book else None
        return read_claim(path, self.instance, self.settings["encoding"], id_column)

    def start(self, path: Path) -> Claim:
        """A sequence or result to start from, which must fit the instance."""
        claim = self.claim(path)
        with located(path):
            to_order(self.instance, claim.sequence)
        return claim
