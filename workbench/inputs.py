"""What a command reads: an instance, and a sequence that goes with it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import instances
from carseq import Instance
from carseq.cars import Label, is_empty_name, settle
from carseq.errors import located
from carseq.formats.detect import read_contents
from carseq.formats.plans.claims import Claim, read_claim
from carseq.formats.plans.rows import own_rows
from carseq.formats.settings import Settings
from carseq.formats.source import sidecars
from carseq.formats.tables.reading import Reading
from carseq.restrictions.changes import updated
from carseq.restrictions.old_plan import OldPlan
from carseq.starts.first_sequence import all_cars
from instances.lookup import load_all, path_of
from workbench.display import reading
from workbench.display.terminal import say

if TYPE_CHECKING:  # The reader of order books is slow to import.
    from carseq.formats.books.orderbook import OrderBook


def require_fit(instance: Instance, plan: list[Label], expects_changes: bool = False) -> None:
    """Refuses an earlier plan that does not fit, even with its cancelled and new orders settled."""
    day = instance.with_empty(0)
    cars = [car for car in plan if not is_empty_name(car)]
    all_cars(day, updated(day, cars, expects_changes).sequence)


@dataclass(frozen=True)
class Input:
    """What a command has read: an instance, the order book that it came from, if any, and the
    `claim` that the file `plan` makes, which is a sequence or a whole result.

    `files` are all the files that the instance came from, so the command must not overwrite them.
    """

    instance: Instance
    book: OrderBook | None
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
        cars = OldPlan.of(claim.sequence)
        if not (counts_moves or self.instance.backlog):
            cars = cars.followed_by(claim.deferred)
        with located(self.plan):
            require_fit(self.instance, cars, expects_changes=counts_moves)
        return claim._replace(sequence=cars)

    def start_sequence(self, flags: dict[str, Any]) -> list[Label] | None:
        """The bare sequence to start from, if there is one, for a command with these flags."""
        claim = self.start(counts_moves=flags["max_moves"] is not None)
        return claim.sequence if claim else None


@dataclass(frozen=True)
class Inputs:
    """Reads instances with the settings that a command's flags give. `now` and `built` are the
    flags that state the past."""

    settings: dict[str, Any]
    quiet: bool = False
    now: str | None = None
    built: Path | None = None

    @property
    def states_a_past(self) -> bool:
        return self.now is not None or self.built is not None

    def open(self, name: str, plan: Path | None = None, tell: bool = True) -> Input:
        """Reads a file or a named instance, and any `plan` for it, and takes the past out of both.
        With `tell`, this says in brief how an order book was read."""
        source = self.this_morning(self.as_saved(name, plan))
        if tell:
            self.tell(source.book)
        return source

    def as_saved(self, name: str, plan: Path | None = None) -> Input:
        """Reads the files as they are, with any past still in them."""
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
        files = self.files(name)
        if book:
            files += _changeover_files(book)
        return self.with_plan(Input(instance, book, files, None, None), plan)

    def with_plan(self, source: Input, plan: Path | None) -> Input:
        """The same input with the claim of this file."""
        if not plan:
            return source
        claim = read_claim(plan, source.instance, Settings(**self.settings), source.book)
        return replace(source, plan=plan, claim=claim)

    def this_morning(self, source: Input) -> Input:
        """The input without the past that the flags state, or that its plan brings along."""
        claim, book, day = source.claim, source.book, source.instance
        plan = OldPlan.of(claim.sequence) if claim else None
        if not self.states_a_past and (plan is None or not plan.built):
            return source
        from carseq.formats.plans.built import read_built  # Most runs start without these.
        from carseq.mornings.today import at_morning, known_ids

        if book:
            settle(day, own_rows=own_rows(book))
        built = None
        if self.built:
            known = known_ids(day, plan)
            reading = book.reading if book else Reading()
            built = read_built(self.built, known, Settings(**self.settings), reading)
        today, left = at_morning(day, plan, self.now, built)
        if claim and left is not None:
            claim = claim._replace(sequence=left)
        return replace(source, instance=today, claim=claim)

    def files(self, name: str) -> list[Path]:
        """All the files that an instance, a collection or a set is read from."""
        file_settings = ("ratios_file", "previous", "rules", "changeovers", "shifts", "parts")
        files = [self.settings[setting] for setting in file_settings if self.settings[setting]]
        if self.built:
            files.append(self.built)
        path = path_of(name)
        if not path:
            return files
        if path.is_dir():
            from carseq.formats.research import roadef

            return [*files, *roadef.files_in(path)]
        return [*files, path, *sidecars(path)]

    def load_all(self, name: str) -> list[Instance]:
        """Every instance of a named set or of a file, or only the one that --member picks."""
        path = path_of(name)
        if not path:
            return load_all(name, **self.settings)
        contents = read_contents(path, **self.settings)
        self.tell(contents.book)
        member = self.settings["member"]
        if member:
            return [contents.pick(member)]
        return [read() for read in contents.members.values()]

    def tell(self, book: OrderBook | None) -> None:
        """Says in brief how an order book was read."""
        if book and not self.quiet:
            for line in reading.in_brief(book.reading):
                say(line, "dim", stderr=True)


def _changeover_files(book: OrderBook) -> list[Path]:
    """A rule may name the file of its changeover table, so only the reading knows them all."""
    return [Path(use.table.sheet.path) for use in book.reading.tables if use.holds == "changeovers"]
