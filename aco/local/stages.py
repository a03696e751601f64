"""Lays some objectives' terms out as the stages and accounts of the annealing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aco.local import annealing
from aco.local.euler.states import make_tour
from aco.local.gaps import Ratio, gaps_for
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

# The faults of windows are many and change slowly. Those of rules are few, and soon out of date.
BURSTS_PER_SURVEY, BURSTS_PER_SURVEY_OF_RULES = 256, 32


class Account(NamedTuple):
    """Terms of one objective and weight, whose units the annealing counts together."""

    objective: str
    weight: int
    terms: list[Term]


class _Stage(NamedTuple):
    kind: int
    table: int
    account: int
    sign: int = 1


def _is_worth_keeping(term: Term) -> bool:
    """Whether it turns down nearly every swap of two distant cars that it can tell apart."""
    is_spread = isinstance(term, Spread) and term.largest_step == 1
    return is_spread or bool(term.rule and term.rule.counts_changes)


class Stages:
    """For a line whose cars are of these classes, and objectives with these weights. The `column`
    is the term that stands for its colours, if any does."""

    def __init__(
        self,
        instance: Instance,
        ranking: Mapping[str, Objective],
        weights: Mapping[str, int],
        classes: np.ndarray,
        line: Line,
        column: Term | None,
    ) -> None:
        self._instance, self._weights, self._classes, self._line = instance, weights, classes, line
        self._layout = TableBuilder(line, classes)
        self.accounts = [Account("", 0, [])]
        self._rows: list[list[int]] = []
        self._spans: list[Spans | None] = []  # by row: the one series that it counts
        self._stages: list[tuple[int, _Stage]] = []  # with the size of its spans, if it has any
        self._windows: dict[int, list[Ratio]] = {}  # by account
        for objective in sorted(weights, key=weights.__getitem__, reverse=True):
            shared: dict[int, int] = {}  # the accounts of its windows, by weight
            automata: dict[tuple[int, range], list[Term]] = {}  # by weight and stretch
            for term in ranking[objective].terms:
                is_column = term is column and isinstance(term, Neighbours) and term.counts_changes
                if is_column or isinstance(term, ColourChanges):
                    self.accounts[annealing.PAINT] = Account(objective, term.weight, [term])
                elif isinstance(term, Spans) and term.limit.slides and term.limit.all_day:
                    if term.weight not in shared:
                        shared[term.weight] = self._open(term)
                    self._add_windows(term, shared[term.weight])
                elif isinstance(term, Tabulated):
                    automata.setdefault((term.weight, term.within), []).append(term)
                else:
                    account = self._open(term)
                    self.accounts[account].terms.append(term)
                    self._add_rows(term, account)
            for terms in automata.values():
                self._add_automata(terms)

    def _open(self, term: Term) -> int:
        self.accounts.append(Account(term.objective, term.weight, []))
        return len(self.accounts) - 1

    def _add_rows(self, term: Term, account: int, sign: int = 1) -> None:
        kind = number_of(term)
        rows = KINDS[kind].rows(term, self._layout)
        size = min((series.size for series in getattr(term, "series", ())), default=0)
        for k, row in enumerate(rows):
            one = replace(term, series=term.series[k : k + 1]) if isinstance(term, Spans) else None
            self._spans.append(one)
            self._stages.append((size, _Stage(kind, len(self._rows), account, sign)))
            self._rows.append(row)

    def _add_automata(self, terms: list[Term]) -> None:
        """They are read side by side, so they share one account and one stage."""
        kind, account = number_of(terms[0]), self._open(terms[0])
        self.accounts[account].terms.extend(terms)
        for row in KINDS[kind].rows(terms, self._layout):
            self._spans.append(None)
            self._stages.append((0, _Stage(kind, len(self._rows), account)))
            self._rows.append(row)

    def _add_windows(self, term: Spans, account: int) -> None:
        """The tables of gaps are the quickest, where a unit is a car too many. Too few cars with
        a mark are too many without it."""
        self.accounts[account].terms.append(term)
        is_capped = any(series.size - series.most > term.cap for series in term.series)
        # Where one car alone breaks a window, it would also cost something in the backlog's dock.
        is_absolute = any(not s.most or s.least >= s.size for s in term.series)
        if is_capped or not term.counts_cars or (is_absolute and self._instance.backlog):
            self._add_rows(term, account)
            return
        others = replace(term, amounts=1 - term.amounts, earlier=1 - term.earlier)
        for series in term.series:
            self._add_maximum(term, series._replace(least=0), account)
            self._add_maximum(
                others, series._replace(least=0, most=series.size - series.least), account
            )

    def _add_maximum(self, term: Spans, series: Series, account: int) -> None:
        """Gaps count every window that touches the day, so those too many are taken off again."""
        if series.most >= series.size:
            return
        marked = self._layout.on_line(term.amounts, term.earlier)
        self._windows.setdefault(account, []).append((series.most, series.size, marked))
        ends = (1 - series.size, series.start), (series.start + series.number, term.cars)
        extra = tuple(series._replace(start=a, number=b - a) for a, b in ends if a < b)
        if extra:
            self._add_rows(replace(term, series=extra, cap=series.size), account, -1)

    def annealer(
        self,
        has_reach: bool,
        portfolio: Portfolio,
        takes_any_term: bool,
        automata: Sequence[StateTable],
    ) -> annealing.Annealer:
        """Its moves between Euler tours keep the costs of the `automata`."""
        size = len(self._line.car)
        gaps, marks = gaps_for(list(self._windows.items()), size)
        stages = [_Stage(annealing.GAPS, k, account) for k, account in enumerate(gaps.account)]
        stages += [_Stage(annealing.MARKS, k, account) for k, account in enumerate(marks.account)]
        stages.sort(key=lambda stage: stage.account)
        # Short spans turn down the most moves, so they come first among their kind.
        by_promise = sorted(self._stages, key=lambda s: (s[1].sign < 0, s[1].kind, s[0]))
        stages += [stage for _, stage in by_promise]
        bursts = BURSTS_PER_SURVEY_OF_RULES if self._instance.has_rules else BURSTS_PER_SURVEY
        rows = as_rows(self._rows)
        spans = [self._spans[stage.table] if stage.kind >= 0 else None for stage in stages]
        return annealing.Annealer(
            gaps=gaps,
            marks=marks,
            tables=self._layout.tables(),
            rows=rows if takes_any_term or self._rows else None,
            screen=make_screen(spans, self._layout, size),
            reach=np.zeros((2, size * has_reach), np.int32),
            stages=np.array(stages, np.int64).reshape(-1, len(_Stage._fields)),
            accounts=np.zeros((len(self.accounts), len(annealing.ACCOUNT_FIELDS)), np.int64),
            change=np.zeros(len(stages) + 1, np.int64),
            saving=np.zeros(len(stages) + 1, np.int64),
            proposer=self._proposer(has_reach),
            portfolio=portfolio,
            bursts_per_survey=bursts,
            tour=make_tour(automata, self._line, self._classes) if takes_any_term else None,
        )

    def _proposer(self, has_reach: bool) -> Proposer:
        """Swaps favour cars that are alike in spreads and in other columns whose changes count, or
        else in the windows which weigh more than the colours."""
        line, worths = (
            self._line,
            [self._weights.get(a.objective, 0) * a.weight for a in self.accounts],
        )
        heavy = [account for account in self._windows if worths[account] > worths[annealing.PAINT]]
        ratios = [r for account in heavy or list(self._windows)[:1] for r in self._windows[account]]
        terms = (term for account in self.accounts[1:] for term in account.terms)
        columns = [self._layout.on_line(t.traits()[:, 0]) for t in terms if _is_worth_keeping(t)]
        leading = np.column_stack([line.car * 0, *(columns or (marked for *_, marked in ratios))])
        traits = [trait for a in self.accounts for term in a.terms for trait in term.traits().T]
        looks = np.column_stack([line.car * has_reach, *map(self._layout.on_line, traits)])
        return make_proposer(line, leading, looks, [window for _, window, _ in ratios])
