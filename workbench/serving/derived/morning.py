"""The day that is left to plan, given the plan that was handed out and what is built."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from carseq import InputError, Instance
from carseq.calls.arguments import doubt_an_early_plan
from carseq.cars import is_empty_name
from carseq.errors import Faults, Finding, Remedy
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.plans.built import read_built
from carseq.formats.plans.claims import read_claim
from carseq.formats.settings import Settings
from carseq.formats.sheets.in_memory import SheetInMemory
from carseq.formats.tables.reading import TableUse
from carseq.mornings.progress import progress_of
from carseq.mornings.today import at_morning, known_ids
from carseq.restrictions.changes import updated
from carseq.restrictions.old_plan import OldPlan
from carseq.sequences import all_orders
from workbench.serving.derived.book import READINGS_KEPT, Book, book_of, doubts_among
from workbench.serving.derived.issues import Issue
from workbench.serving.derived.places import Places
from workbench.serving.document.document import Document
from workbench.serving.document.flags import IGNORE_SHEET
from workbench.serving.document.sheets import BUILT, PLAN, OwnSheet


@dataclass(eq=False)
class Morning:
    """Today, as far as the document tells.

    Attributes:
        day: The instance without its past, or None if there are faults.
        plan: What is left of the plan that was handed out, if there is one.
        deferred: The orders that this plan had in its backlog.
        newly_built: The orders that were built since it was made, in their sequence.
        places_gone: How many places have passed, with those of the plan's own past.
        issues: The faults and doubts of the plan, the built orders and the time.
        uses: How the tables of the plan and of the built orders were used, by their sheets' ids.
    """

    day: Instance | None = None
    plan: OldPlan | None = None
    deferred: list[str] = field(default_factory=list)
    newly_built: list[str] = field(default_factory=list)
    places_gone: int = 0
    issues: list[Issue] = field(default_factory=list)
    uses: dict[str, TableUse] = field(default_factory=dict)

    @cached_property
    def orders(self) -> list[str]:
        """The id, or else the class label, of each order that is still to be built."""
        return list(map(str, all_orders(self.day))) if self.day else []

    @cached_property
    def built(self) -> set[str]:
        """The ids of all the built orders that are known."""
        past = self.day.past.cars if self.day and self.day.past else ()
        return {*self.newly_built, *(car.id for car in past if car.id)}

    @cached_property
    def places(self) -> Places:
        """The names of the line's places."""
        assert self.day
        return Places(self.day, self.places_gone)


def morning_of(document: Document) -> Morning:
    """The document's morning, which does not depend on the line at hand."""
    plan, built = document.sheet_for(PLAN), document.sheet_for(BUILT)
    return _morning(book_of(document), plan, built, document.now)


@lru_cache(READINGS_KEPT)
def _morning(book: Book, plan: OwnSheet | None, built: OwnSheet | None, now: str) -> Morning:
    if not book.contents:
        return Morning()
    sheets = [sheet for sheet in (plan, built) if sheet]
    reader = _MorningReader(book.contents, sheets)
    with warnings.catch_warnings(record=True, action="always") as caught:
        morning = reader.read(plan, built, now)
    doubts = doubts_among(caught)
    morning.issues += [Issue.placed(doubt, False, sheets, morning.uses) for doubt in doubts]
    return morning


class _MorningReader:
    """Reads the plan and the built orders in turn, so that a fault can name the one to blame."""

    def __init__(self, book: OrderBook, sheets: list[OwnSheet]) -> None:
        self._book = book
        self._sheets = sheets
        self._settings = book.settings or Settings()
        self._at_hand: OwnSheet | None = None  # This is the sheet that is being read.
        # The book's own reader also reads the plan's cars, and must forget any earlier plan.
        reading = book.reading
        reading.faults = Faults()
        reading.tables = [use for use in reading.tables if use.holds not in (PLAN, BUILT)]
        files = {use.table.sheet.file for use in reading.tables}
        reading.doubts = [
            doubt
            for doubt in map(Finding.of, reading.doubts)
            if not doubt.where or doubt.where.file in files
        ]

    def read(self, plan: OwnSheet | None, built: OwnSheet | None, now: str) -> Morning:
        morning = Morning()
        errors = []
        try:
            self._read(morning, plan, built, now)
        except InputError as error:
            morning = Morning()
            errors = self._book.reading.faults.found or [error]
        by_file = {sheet.as_read.file: sheet.id for sheet in self._sheets}
        for use in self._book.reading.tables:
            if use.table.sheet.file in by_file:
                morning.uses[by_file[use.table.sheet.file]] = use
        morning.issues = [self._fault(error, morning) for error in errors]
        return morning

    def _read(
        self, morning: Morning, plan: OwnSheet | None, built: OwnSheet | None, now: str
    ) -> None:
        day = self._book.instance
        whole_plan = None
        if plan:
            self._at_hand = plan
            claim = read_claim(_source_of(plan), day, self._settings, self._book)
            whole_plan = OldPlan.of(claim.sequence)
            morning.deferred = list(map(str, claim.deferred))
        ids = None
        if built:
            self._at_hand = built
            known = known_ids(day, whole_plan)
            ids = read_built(_source_of(built), known, self._settings, self._book.reading)
        self._at_hand = None if now else built or plan
        today, left = at_morning(day, whole_plan, now or None, ids)
        if today.past:
            progress = progress_of(
                day, OldPlan([]) if whole_plan is None else whole_plan, now or None, ids
            )
            earlier = len(whole_plan.built) if whole_plan is not None else 0
            since = [id_ for id_, _ in progress.built[earlier:]]
            morning.newly_built = [id_ for id_ in since if not is_empty_name(id_)]
            morning.places_gone = len(progress.built)
        if left is not None:
            self._at_hand = plan
            doubt_an_early_plan(today, left)
            # This refuses a plan that repeats an order, or is for other orders altogether.
            updated(today, [car for car in left if not is_empty_name(car)], expects_changes=True)
            morning.plan = left.with_days_of(today)
        morning.day = today

    def _fault(self, error: InputError, morning: Morning) -> Issue:
        """The planner can always get past it: by not using its sheet, or with another time."""
        issue = Issue.placed(error.as_finding(), True, self._sheets, morning.uses)
        sheet = issue.sheet or self._at_hand
        way_out = Remedy.naming(IGNORE_SHEET, sheet.name) if sheet else Remedy("--now")
        remedies = dict.fromkeys([*issue.finding.remedies, way_out])
        return issue._replace(finding=Finding(issue.finding.what, "", *remedies), sheet=sheet)


def _source_of(sheet: OwnSheet) -> SheetInMemory:
    if not sheet.as_read.rows:
        raise InputError("this sheet is empty")
    return SheetInMemory.of(sheet.as_read)
