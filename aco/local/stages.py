"""Lays some objectives' terms out as the accounts and stages of the annealing.

An *account* is a running total of units that all have the same price. A *stage* is one step of a
move's delta, which reads one table and adds to one account. A term goes one of four ways:

- Colour changes have the first account and no stage, since the line itself counts them.
- Whole-day windows of one objective and weight share an account, and use the tables of `gaps.py`.
- Automata of one objective, weight and stretch share an account and a stage.
- Any other term has an account to itself, and a stage for each of its rows (see `terms/`).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aco.local import annealing
from aco.local.euler.states import make_tour
from aco.local.gaps import Gaps, Marks, Ratio, gaps_for
from aco.local.line import Line
from aco.local.portfolio import Portfolio
from aco.local.proposals import Proposer, make_proposer
from aco.local.terms.kinds import KINDS, number_of
from aco.local.terms.screen import make_screen
from aco.local.terms.tables import TableBuilder, as_rows
from carseq.automata.tables import StateTable
from carseq.model import Instance
from carseq.terms.neighbours import ColourChanges, Neighbours
from carseq.terms.objectives import Objective
from carseq.terms.spans import Series, Spans
from carseq.terms.spread import Spread
from carseq.terms.tabulated import Tabulated
from carseq.terms.term import Term

# In bursts of moves: how often the faults are listed anew. If these are raised, less time goes into
# listing, and more moves start where a fault no longer is.
BURSTS_PER_SURVEY = 256  # The faults of ratios are many, and change slowly.
BURSTS_PER_SURVEY_OF_RULES = 32  # The faults of a plant's rules are few, and soon out of date.


class Account(NamedTuple):
    """Terms of one objective and weight, whose units the annealing counts together."""

    objective: str
    weight: int
    terms: list[Term]


class _Stage(NamedTuple):
    """A stage. The first four fields are the columns of `Annealer.stages`.

    Attributes:
        kind_of_stage: GAPS, MARKS, or the number of a kind of term.
        table: Which block of the gaps, ratio of the marks, or row of a term it reads.
        account: The account to which it adds.
        sign: 1, or -1 if it takes units off.
        spans: For a stage of spans, a term with just the one series that the stage counts.
        span_size: For such a stage, the size of the shortest spans of its whole term.
    """

    kind_of_stage: int
    table: int
    account: int
    sign: int = 1
    spans: Spans | None = None
    span_size: int = 0


class Stages:
    """Collects the accounts and stages of some objectives, and makes the `Annealer` for them.

    Args:
        instance: The day.
        ranking: The objectives by name.
        weights: The weight of each objective that counts.
        classes: The class of each of the line's cars, with those of the backlog last.
        line: The line.
        column: The term whose values stand in for the line's colours, if any does.
    """

    def __init__(
        self,
        instance: Instance,
        ranking: Mapping[str, Objective],
        weights: Mapping[str, int],
        classes: np.ndarray,
        line: Line,
        column: Term | None,
    ) -> None:
        self._instance = instance
        self._weights = weights
        self._classes = classes
        self._line = line
        self._column = column
        self._builder = TableBuilder(line, classes)
        self.accounts = [Account("", 0, [])]  # The first is kept for the colour changes.
        self._rows: list[list[int]] = []
        self._stages_of_rows: list[_Stage] = []
        self._ratios_by_account: dict[int, list[Ratio]] = {}
        for name in sorted(weights, key=lambda name: weights[name], reverse=True):
            self._add_objective(name, ranking[name].terms)

    def _add_objective(self, name: str, terms: Sequence[Term]) -> None:
        window_accounts: dict[int, int] = {}  # by weight
        automata: dict[tuple[int, range], list[Term]] = {}  # by weight and stretch
        for term in terms:
            if self._counts_the_lines_colours(term):
                self.accounts[annealing.PAINT] = Account(name, term.weight, [term])
            elif isinstance(term, Spans) and term.limit.slides and term.limit.all_day:
                if term.weight not in window_accounts:
                    window_accounts[term.weight] = self._open_account(term)
                self._add_windows(term, window_accounts[term.weight])
            elif isinstance(term, Tabulated):
                automata.setdefault((term.weight, term.within), []).append(term)
            else:
                account = self._open_account(term)
                self.accounts[account].terms.append(term)
                self._add_rows(term, account)
        for alike in automata.values():
            self._add_automata(alike)

    def _counts_the_lines_colours(self, term: Term) -> bool:
        """Whether the term's units are the changes in `line.colour`."""
        if isinstance(term, ColourChanges):
            return True
        return term is self._column and isinstance(term, Neighbours) and term.counts_changes

    def _open_account(self, term: Term) -> int:
        """Adds an empty account with the term's objective and weight, and returns its number."""
        self.accounts.append(Account(term.objective, term.weight, []))
        return len(self.accounts) - 1

    def _add_rows(self, term: Term, account: int, sign: int = 1) -> None:
        """Adds a stage for each of the term's rows."""
        kind_of_term = number_of(term)
        for number, row in enumerate(KINDS[kind_of_term].rows(term, self._builder)):
            stage = _Stage(kind_of_term, len(self._rows), account, sign)
            if isinstance(term, Spans):  # It has a row for each series.
                stage = stage._replace(
                    spans=replace(term, series=(term.series[number],)),
                    span_size=min(series.size for series in term.series),
                )
            self._stages_of_rows.append(stage)
            self._rows.append(row)

    def _add_automata(self, terms: list[Term]) -> None:
        """Adds one account and one stage for automata that are read side by side."""
        kind_of_term = number_of(terms[0])
        account = self._open_account(terms[0])
        self.accounts[account].terms.extend(terms)
        for row in KINDS[kind_of_term].rows(terms, self._builder):
            self._stages_of_rows.append(_Stage(kind_of_term, len(self._rows), account))
            self._rows.append(row)

    def _add_windows(self, term: Spans, account: int) -> None:
        """Adds whole-day windows: as ratios if they can be, since gaps are the quickest tables.

        A ratio has only a maximum. So a minimum becomes a maximum on the other cars: at least 2 in
        5 with a sunroof is at most 3 in 5 without one.
        """
        self.accounts[account].terms.append(term)
        if not self._suits_gaps(term):
            self._add_rows(term, account)
            return
        others = replace(term, amounts=1 - term.amounts, earlier=1 - term.earlier)
        for series in term.series:
            most_others = series.size - series.least
            self._add_maximum(term, series._replace(least=0), account)
            self._add_maximum(others, series._replace(least=0, most=most_others), account)

    def _suits_gaps(self, term: Spans) -> bool:
        """Whether every car too many in one of the term's windows is a unit, as gaps count."""
        is_capped = any(series.size - series.most > term.cap for series in term.series)
        if is_capped or not term.counts_cars:
            return False
        # Where one car alone breaks a window, it would also cost something in the backlog's dock.
        one_car_breaks_it = any(
            series.most == 0 or series.least >= series.size for series in term.series
        )
        return not (one_car_breaks_it and self._instance.backlog)

    def _add_maximum(self, term: Spans, series: Series, account: int) -> None:
        """Adds a series of windows as a ratio.

        Gaps count every window that touches the day. Where the series lacks some of those, at the
        day's start or end, a stage with the sign -1 takes them off again.
        """
        if series.most >= series.size:
            return
        needs = self._builder.on_line(term.amounts, term.earlier)
        ratio = Ratio(series.most, series.size, needs)
        self._ratios_by_account.setdefault(account, []).append(ratio)
        starts_before = range(1 - series.size, series.start)
        starts_after = range(series.start + series.number, term.cars)
        surplus = tuple(
            series._replace(start=starts.start, number=len(starts))
            for starts in (starts_before, starts_after)
            if starts
        )
        if surplus:
            self._add_rows(replace(term, series=surplus, cap=series.size), account, sign=-1)

    def annealer(
        self,
        has_reach: bool,
        portfolio: Portfolio,
        takes_any_term: bool,
        automata: Sequence[StateTable],
    ) -> annealing.Annealer:
        """Makes the annealer. The caller fills in its accounts and its reach.

        Args:
            has_reach: Whether some cars may stand only in some positions.
            portfolio: What has been learnt about the strategies of proposing moves.
            takes_any_term: Whether to use the full kernel, even if these terms do not need it.
            automata: The automata whose costs the moves between Euler tours keep.
        """
        size = len(self._line.car)
        gaps, marks = gaps_for(self._ratios_by_account, size)
        stages = self._stages_in_turn(gaps, marks)
        columns = [
            (stage.kind_of_stage, stage.table, stage.account, stage.sign) for stage in stages
        ]
        has_rules = self._instance.has_rules
        return annealing.Annealer(
            gaps=gaps,
            marks=marks,
            tables=self._builder.tables(),
            rows=as_rows(self._rows) if takes_any_term or self._rows else None,
            screen=make_screen([stage.spans for stage in stages], self._builder, size),
            reach=np.zeros((2, size if has_reach else 0), np.int32),
            stages=np.array(columns, np.int64).reshape(-1, len(annealing.STAGE_FIELDS)),
            accounts=np.zeros((len(self.accounts), len(annealing.ACCOUNT_FIELDS)), np.int64),
            change=np.zeros(len(stages) + 1, np.int64),
            saving=np.zeros(len(stages) + 1, np.int64),
            proposer=self._proposer(has_reach),
            portfolio=portfolio,
            bursts_per_survey=BURSTS_PER_SURVEY_OF_RULES if has_rules else BURSTS_PER_SURVEY,
            tour=make_tour(automata, self._line, self._classes) if takes_any_term else None,
        )

    def _stages_in_turn(self, gaps: Gaps, marks: Marks) -> list[_Stage]:
        """All stages, with those first that turn down the most moves for the least work.

        The ratios lead, account by account. The rows follow by their kind of term, with short spans
        before long ones. The stages that take units off come last.
        """
        of_ratios = []
        for block, account in enumerate(gaps.account):
            of_ratios.append(_Stage(annealing.GAPS, block, account))
        for ratio, account in enumerate(marks.account):
            of_ratios.append(_Stage(annealing.MARKS, ratio, account))
        of_ratios.sort(key=lambda stage: stage.account)
        of_rows = sorted(
            self._stages_of_rows,
            key=lambda stage: (stage.sign < 0, stage.kind_of_stage, stage.span_size),
        )
        return of_ratios + of_rows

    def _proposer(self, has_reach: bool) -> Proposer:
        ratios = self._leading_ratios()
        windows = [ratio.window for ratio in ratios]
        return make_proposer(self._line, self._needs(ratios), self._traits(has_reach), windows)

    def _leading_ratios(self) -> list[Ratio]:
        """The ratios that weigh more than the colours, or else those of the first account."""
        worths = [
            self._weights.get(account.objective, 0) * account.weight for account in self.accounts
        ]
        accounts = list(self._ratios_by_account)
        heavy = [account for account in accounts if worths[account] > worths[annealing.PAINT]]
        ratios = []
        for account in heavy or accounts[:1]:
            ratios += self._ratios_by_account[account]
        return ratios

    def _needs(self, leading_ratios: list[Ratio]) -> np.ndarray:
        """A row for each car, with what two cars had best share if they are to be swapped.

        That is their values in the terms which resist swaps, or else in the leading ratios.
        """
        columns = []
        for account in self.accounts[1:]:
            for term in account.terms:
                if _resists_swaps(term):
                    columns.append(self._builder.on_line(term.traits()[:, 0]))
        if not columns:
            columns = [ratio.needs for ratio in leading_ratios]
        zeros = np.zeros_like(self._line.car)  # so that there is at least one column
        return np.column_stack([zeros, *columns])

    def _traits(self, has_reach: bool) -> np.ndarray:
        """A row for each car, with all that tells it from other cars."""
        # Where each car has a reach of its own, no two are alike.
        columns = [self._line.car if has_reach else np.zeros_like(self._line.car)]
        for account in self.accounts:
            for term in account.terms:
                columns += [self._builder.on_line(trait) for trait in term.traits().T]
        return np.column_stack(columns)


def _resists_swaps(term: Term) -> bool:
    """Whether the term turns down nearly every swap of two distant cars that it can tell apart."""
    is_spread = isinstance(term, Spread) and term.largest_step == 1
    return is_spread or bool(term.rule and term.rule.counts_changes)
