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
    """What a command has read: an instance, the order book that it came from, if any, and the
    `claim` that the file `plan` makes, which is a sequence or a whole result.

    `files` are all the files that the instance came from, so the command must not overwrite them.
    """

    instance: Instance
    book: orderbook.OrderBook | None
    files: list[Path]
    plan: Path | None
    claim: Claim | None

    def start(self, counts_moves: bool = False) -> Claim | None:
        """The sequence or result to start from, which must fit the instance as it is or was.

        The orders that the start deferred are put behind its line, unless the day has a backlog or
        the run `counts_moves`.
        """
        claim = self.claim
        if not claim:
            return None
        cars = claim.sequence
        if not (counts_moves or self.instance.backlog):
            cars = [*cars, *claim.deferred]
        with located(self.plan):
            require_fit(self.instance, cars, expects_changes=counts_moves)
        return claim._replace(sequence=cars)

    def start_sequence(self, flags: dict[str, Any]) -> list[Label] | None:
        """The bare sequence to start from, if there is one, for a command with these flags."""
        claim = self.start(counts_moves=flags["max_moves"] is not None)
        return claim.sequence if claim else None


@dataclass(frozen=True)
class Inputs:
    """Reads instances with the settings that a command's flags give."""

    settings: dict[str, Any]
    quiet: bool = False

    def open(self, name: str, plan: Path | None = None, tell: bool = True) -> Input:
        """Reads a file or a named instance, and any `plan` for it. With `tell`, this says in brief
        how an order book was read."""
        book = None
        path = path_of(name)
        if path:
            contents = read_contents(path, **self.settings)
            if not plan:
                contents.require_position_column(self.settings["position_column"])
            instance = contents.pick(self.settings["member"])
            book = contents.book
        else:
            instance = instances.load(name, **self.settings)
        claim = read_claim(plan, instance, Settings(**self.settings), book) if plan else None
        if tell:
            self._tell(book)
        files = self.files(name)
        if book:
            files += _changeover_files(book)
        return Input(instance, book, files, plan, claim)

    def files(self, name: str) -> list[Path]:
        """All the files that an instance, a collection or a set is read from."""
        file_settings = ("ratios_file", "previous", "rules", "changeovers", "shifts")
        files = [self.settings[setting] for setting in file_settings if self.settings[setting]]
        path = path_of(name)
        if not path:
            return files
        if path.is_dir():
            return [*files, *roadef.files_in(path)]
        return [*files, path, *orderbook.sidecars(path)]

    def load_all(self, name: str) -> list[Instance]:
        """Every instance of a named set or of a file, or only the one that --member picks."""
        path = path_of(name)
        if not path:
            return load_all(name, **self.settings)
        contents = read_contents(path, **self.settings)
        self._tell(contents.book)
        member = self.settings["member"]
        if member:
            return [contents.pick(member)]
        return [read() for read in contents.members.values()]

    def _tell(self, book: orderbook.OrderBook | None) -> None:
        if book and not self.quiet:
            for line in reading.in_brief(book.reading):
                say(line, "dim", stderr=True)


def _changeover_files(book: orderbook.OrderBook) -> list[Path]:
    """A rule may name the file of its changeover table, so only the reading knows them all."""
    return [Path(use.table.sheet.path) for use in book.reading.tables if use.holds == "changeovers"]
