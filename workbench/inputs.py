"""What a command reads: an instance, and a sequence that goes with it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import instances
from carseq import Instance
from carseq.cars import Label
from carseq.errors import located
from carseq.formats.books import orderbook
from carseq.formats.detect import read_contents
from carseq.formats.plans.claims import Claim, read_claim
from carseq.formats.research import roadef
from carseq.formats.settings import Settings
from carseq.run.replanning import updated
from carseq.run.starts import all_cars
from instances.lookup import load_all, path_of
from workbench.display import reading
from workbench.display.terminal import say


def require_fit(instance: Instance, plan: list[Label], expects_changes: bool = False) -> None:
    """Refuses an earlier plan that does not fit, even with its cancelled and new orders settled."""
    all_cars(instance, updated(instance, plan, expects_changes).sequence)


@dataclass(frozen=True)
class Input:
    """`files` are all that the instance came from, and so must not be written."""

    instance: Instance
    book: orderbook.OrderBook | None
    files: list[Path]
    plan: Path | None
    claim: Claim | None

    def start(self) -> Claim | None:
        """The sequence or result to start from, which must fit the instance as it is or was."""
        if not (claim := self.claim):
            return None
        with located(self.plan):
            cars = claim.sequence + ([] if self.instance.backlog else claim.deferred)
            require_fit(self.instance, cars)
        return claim._replace(sequence=cars)


@dataclass(frozen=True)
class Inputs:
    """How the flags say that instances are to be read."""

    settings: dict[str, Any]
    quiet: bool = False

    def open(self, name: str, plan: Path | None = None, tell: bool = True) -> Input:
        """Unless the caller will, this tells how a book was read."""
        book = None
        if path := path_of(name):
            contents = read_contents(path, **self.settings)
            if not plan:
                contents.require_position_column(self.settings["position_column"])
            instance, book = contents.pick(self.settings["member"]), contents.book
        else:
            instance = instances.load(name, **self.settings)
        claim = read_claim(plan, instance, Settings(**self.settings), book) if plan else None
        if tell:
            self._tell(book)
        named = (
            [
                Path(use.table.sheet.path)
                for use in book.reading.tables
                if use.holds == "changeovers"
            ]
            if book
            else []
        )
        return Input(instance, book, self.files(name) + named, plan, claim)

    def files(self, name: str) -> list[Path]:
        """All that an instance, a collection or a set is read from."""
        files = [
            self.settings[flag]
            for flag in ("ratios_file", "previous", "rules", "changeovers", "shifts")
        ]
        if path := path_of(name):
            files += roadef.files_in(path) if path.is_dir() else [path, *orderbook.sidecars(path)]
        return [file for file in files if file]

    def load_all(self, name: str) -> list[Instance]:
        if not (path := path_of(name)):
            return load_all(name, **self.settings)
        contents, member = read_contents(path, **self.settings), self.settings["member"]
        self._tell(contents.book)
        return [contents.pick(member)] if member else [read() for read in contents.members.values()]

    def _tell(self, book: orderbook.OrderBook | None) -> None:
        for line in reading.in_brief(book.reading) if book and not self.quiet else ():
            say(line, "dim", stderr=True)
