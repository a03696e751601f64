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
from carseq.restrictions.changes import updated
from carseq.starts.first_sequence import all_cars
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

    def start(self, counts_moves: bool = False) -> Claim | None:
        """The sequence or result to start from, which must fit the instance as it is or was. Unless
        the run `counts_moves`, any orders that it deferred follow its line."""
        claim = self.claim
        if not claim:
            return None
        cars = claim.sequence
        if not (counts_moves or self.instance.backlog):
            cars = cars + claim.deferred
        with located(self.plan):
            require_fit(self.instance, cars, expects_changes=counts_moves)
        return claim._replace(sequence=cars)

    def start_sequence(self, flags: dict[str, Any]) -> list[Label] | None:
        """The same as a bare sequence, for a command with these flags."""
        claim = self.start(counts_moves=flags["max_moves"] is not None)
        return claim.sequence if claim else None


@dataclass(frozen=True)
class Inputs:
    """How the flags say that instances are to be read."""

    settings: dict[str, Any]
    quiet: bool = False

    def open(self, name: str, plan: Path | None = None, tell: bool = True) -> Input:
        """Unless the caller will, this tells how a book was read."""
        book = None
        path = path_of(name)
        if path:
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
        path = path_of(name)
        if path:
            files += roadef.files_in(path) if path.is_dir() else [path, *orderbook.sidecars(path)]
        return [file for file in files if file]

    def load_all(self, name: str) -> list[Instance]:
        path = path_of(name)
        if not path:
            return load_all(name, **self.settings)
        contents, member = read_contents(path, **self.settings), self.settings["member"]
        self._tell(contents.book)
        return [contents.pick(member)] if member else [read() for read in contents.members.values()]

    def _tell(self, book: orderbook.OrderBook | None) -> None:
        for line in reading.in_brief(book.reading) if book and not self.quiet else ():
            say(line, "dim", stderr=True)
