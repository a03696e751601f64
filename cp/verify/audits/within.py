"""Testing a claim that no sequence within the restrictions is better than some figure."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from operator import add
from typing import Any

import numpy as np

from carseq.cars import Label, is_empty_name
from carseq.clocks.deadline import Deadline
from carseq.errors import InputError
from carseq.formats.jsonfile import member
from carseq.formats.native import instance_from_json
from carseq.model import Instance
from carseq.proof import Proof
from carseq.restrictions.baseline import ANYWHERE, NEW, Baseline, Pin
from carseq.restrictions.mending import Mending, leading_rank, with_moves
from carseq.restrictions.pins import positions_of
from carseq.restrictions.restrictions import is_backlog
from carseq.result import Result
from carseq.run.mended import Mended
from carseq.scoring import sequence_costs
from carseq.sequences import all_orders, lists_vehicles, to_class_sequence, to_classes, to_labels
from carseq.starts.first_sequence import chosen_for_line
from carseq.terms.objectives import packed_bound
from cp.verify.audits.asked import Asked
from cp.verify.certificate import Facts
from cp.verify.facts import facts_of
from cp.verify.proofs import Proofs
from cp.verify.rest_of_day import after
from cp.verify.second_opinion import SecondOpinion

# From a search's costs, its bounds and its bound on the packed score: whether that confirms the
# claim (True), refutes it (False) or leaves it open (None).
_Test = Callable[[list[int], list[int], int], bool | None]


class RestrictedLine:
    """One length of the line, under what was asked. Each question returns whether its claim is
    verified, and raises an InputError if a new search refutes it.

    `bounds` and `least_score` are what is known so far. `sure_bounds` has those bounds that do not
    depend on the earlier objectives. A `sequence` of this length gives the searches their start.
    """

    def __init__(
        self, asked: Asked, line: Instance, opinion: SecondOpinion, sequence: Sequence[Label] = ()
    ) -> None:
        self._asked, self._line, self._opinion, self._sequence = asked, line, opinion, sequence
        self._frozen = to_classes(line, asked.placed_cars[: asked.restrictions.freeze])
        self.bounds, self.least_score = [0] * len(line.objectives), 0
        self.sure_bounds = list(self.bounds)
        self.may_search = True
        if len(self._frozen) == line.cars:
            costs = list(sequence_costs(line, self._frozen))
            self.learn(costs, line.weighted(costs))

    def learn(self, bounds: Sequence[int], least_score: int = 0) -> None:
        """Takes bounds that are verified for these restrictions, or for looser ones."""
        self.bounds = max(self.bounds, list(bounds))
        self.least_score = max(self.least_score, least_score)

    def read_certificate(self, certificate: dict[str, Any]) -> None:
        """Recomputes what an answer with this sequence proves of the cars that are not frozen."""
        rest = member(certificate, "rest", dict, {})
        if rest.get("frozen") != len(self._frozen) or len(self._frozen) == self._line.cars:
            return
        line, (facts, sunk) = self._line, self._rest_of_day
        costs = sequence_costs(line, to_class_sequence(line, self._sequence))
        proofs = Proofs(
            facts, rest, [cost - fixed for cost, fixed in zip(costs, sunk, strict=True)]
        )
        least_score = line.weighted(sunk) + packed_bound(
            line.weights, proofs.certified, proofs.sure
        )
        self.learn(list(map(add, sunk, proofs.certified)), least_score)

    def scores_at_least(self, least: int, claim: str) -> bool:
        """For a bound on the packed score."""

        def test(costs: list[int], bounds: list[int], least_score: int) -> bool | None:
            if self._line.weighted(costs) < least:
                return False
            return True if least_score >= least else None

        return self.least_score >= least or self._search(test, claim)

    def costs_at_least(self, least: Sequence[int], claim: str) -> bool:
        """For bounds by objective, each of which holds while the earlier ones are met."""

        def test(costs: list[int], bounds: list[int], least_score: int) -> bool | None:
            if costs < list(least):
                return False
            return True if bounds >= list(least) else None

        if self.bounds >= list(least):
            return True
        if self._asked.restrictions.max_moves is not None and self._mend(least, None, claim):
            return True
        return self._search(test, claim)

    def measures_at_least(self, least: Sequence[int], claim: str) -> bool:
        """For what answers are compared by: see `measure_of`."""
        restrictions = self._asked.restrictions
        if restrictions.counts_moves:
            return self._mend(least, restrictions.worth, claim)
        return self.costs_at_least(least, claim)

    def measure_of(self, sequence: Sequence[Label]) -> list[int]:
        """Its costs by rank, and for a mending with its moves."""
        line, restrictions = self._line, self._asked.restrictions
        costs = list(sequence_costs(line, to_class_sequence(line, sequence)))
        if not restrictions.counts_moves:
            return costs
        moves = self._asked.moves_of(sequence)
        return with_moves(costs, moves, leading_rank(line), restrictions.worth)

    def shifts(self) -> np.ndarray:
        """By how many places its sequence moves each old car."""
        return self._baseline.shifts(self._own_plan())

    @cached_property
    def _rest_of_day(self) -> tuple[Facts, list[int]]:
        """The day of the other cars, and by objective what the frozen ones cost."""
        facts, sunk = facts_of(self._line), Counter[str]()
        if len(self._frozen):
            facts, sunk = after(facts, self._frozen)
        return facts, [sunk[name] for name in self._line.objectives]

    @cached_property
    def _names(self) -> list[str]:
        """All the cars, with those first that can fill the line."""
        asked = self._asked
        others = Counter(map(str, all_orders(asked.day))) - Counter(asked.placed_cars)
        return [*asked.placed_cars, *others.elements()]

    @cached_property
    def _cars(self) -> np.ndarray:
        """For each car of the baseline, its index among the names."""
        has_a_place = chosen_for_line(self._line, to_classes(self._line, self._names))
        return np.argsort(~has_a_place, kind="stable")

    @cached_property
    def _baseline(self) -> Baseline:
        """Of the whole line: a frozen car is one that can reach only its own position."""
        asked, restrictions, names = self._asked, self._asked.restrictions, self._names
        placed, frozen = len(asked.placed_cars), restrictions.freeze
        origin, rank = np.full((2, len(names)), NEW)
        origin[:placed] = np.arange(placed)
        rank[:placed] = [k for k in range(len(asked.old_cars)) if k not in asked.without_a_place]
        for k in sorted(asked.without_a_place & set(range(len(asked.old_cars)))):
            unranked = (
                c for c, name in enumerate(names) if name == asked.old_cars[k] and rank[c] == NEW
            )
            rank[next(unranked)] = k
        reach, may_leave = np.tile(ANYWHERE, (len(names), 1)), np.ones(len(names), bool)
        if restrictions.max_shift is not None:
            shift = min(restrictions.max_shift, len(names))
            reach[:placed] = np.maximum(0, origin[:placed, None] + [-shift, shift + 1])
            may_leave[:placed] = self._line.cars < asked.day.cars
        is_empty = np.array(list(map(is_empty_name, names)))
        origin[frozen:][is_empty[frozen:]] = rank[is_empty] = NEW
        reach[is_empty] = ANYWHERE
        for name in restrictions.held_back:
            reach[len(names) - 1 - names[::-1].index(str(name))] = 0
        reach[:frozen], may_leave[:frozen] = origin[:frozen, None] + [0, 1], False
        cars = self._cars
        listed = [names[car] for car in cars]
        pins = [
            Pin(
                listed.index(str(name)), self._within_the_line(positions_of(asked.day, name, place))
            )
            for name, place in restrictions.pins.items()
            if not is_backlog(place)
        ]
        columns = (to_classes(self._line, names), rank, origin, reach, may_leave)
        classes, rank, origin, reach, may_leave = (column[cars] for column in columns)
        return Baseline(
            classes,
            rank,
            origin,
            reach,
            may_leave,
            self._line.cars,
            tuple(pins),
            restrictions.max_moves,
            self._line.names_vehicles,
        )

    def _within_the_line(self, positions: range) -> range:
        return range(min(positions.start, self._line.cars), min(positions.stop, self._line.cars))

    def _own_plan(self) -> np.ndarray:
        if not lists_vehicles(self._line, self._sequence):
            return self._baseline.plan_for(to_class_sequence(self._line, self._sequence))
        number = {self._names[index]: car for car, index in enumerate(self._cars.tolist())}
        return np.array([number[str(name)] for name in self._sequence])

    @cached_property
    def _start(self) -> tuple[np.ndarray | None, bool]:
        """A plan that keeps the restrictions, or else whether it is sure that there is none."""
        if not self.may_search:
            return None, False
        if self._sequence:
            return self._own_plan(), False
        if len(self._frozen) > self._line.cars:
            return None, True
        return self._opinion.first_plan(self._line, self._baseline)

    def _search(self, test: _Test, claim: str) -> bool:
        """The rest of a day without rules is an instance like any other, on which every engine can
        work. With rules, or with other restrictions than frozen cars, the search is of the whole
        line."""
        (plan, is_impossible), line, restrictions = (
            self._start,
            self._line,
            self._asked.restrictions,
        )
        if plan is None:
            return is_impossible
        is_only_frozen = not restrictions.pins and (
            restrictions.max_shift,
            restrictions.max_moves,
        ) == (None, None)
        is_plain = is_only_frozen and not (line.has_rules and len(self._frozen))
        sunk = self._rest_of_day[1] if is_plain else [0] * len(line.objectives)

        def figures(result: Result) -> tuple[list[int], list[int], int]:
            costs, bounds = (
                list(map(add, sunk, own.values())) for own in (result.costs, result.bounds)
            )
            return costs, bounds, line.weighted(sunk) + result.lower_bound

        def judge(result: Result) -> bool | None:
            return test(*figures(result))

        if is_plain:
            day = (
                instance_from_json(self._rest_of_day[0] | {"built": 0, "shifts": [], "past": None})
                if len(self._frozen)
                else line
            )
            start = to_labels(day, self._baseline.classes[plan[len(self._frozen) :]])
            answer, result = self._opinion.ask(day, start, judge)
        else:
            answer, result = self._opinion.ask_within(
                line, self._baseline, plan, restrictions.freeze, judge
            )
        if answer is None or result is None:
            return False
        costs, bounds, least_score = figures(result)
        if not answer:
            raise InputError(
                f"{claim} is refuted: a new search found {line.weighted(costs)}{self._length}"
            )
        self.learn(bounds, least_score)
        return True

    def _mend(self, least: Sequence[int], worth: int | None, claim: str) -> bool:
        """Whether no plan's costs and moves, ranked under that `worth`, are below these."""
        (plan, is_impossible), line = self._start, self._line
        if plan is None:
            return is_impossible

        def measure(costs: Sequence[int], moves: int) -> list[int]:
            return with_moves(costs, moves, leading_rank(line), worth)

        if measure(self.sure_bounds, 0) >= list(least):
            return True
        mended = Mended(Mending(line, self._baseline, worth), Deadline())
        for name, bound in zip(line.objectives, self.sure_bounds, strict=True):
            mended.prove(name, Proof(searched=bound), "check")
        mended.offer_plan(plan, "check")
        if not mended.is_best:
            self._opinion.mend(mended)
        if mended.is_valid and measure(mended.costs, self._baseline.moves(mended.best_plan)) < list(
            least
        ):
            raise InputError(f"{claim} is refuted by a new search{self._length}")
        return mended.is_best

    @property
    def _length(self) -> str:
        deferred = self._asked.day.cars - self._line.cars
        return f", with {deferred} deferred" if deferred else ""


def just_above(measure: Sequence[int]) -> list[int]:
    """The least measure that is worse."""
    return [*measure[:-1], measure[-1] + 1]
