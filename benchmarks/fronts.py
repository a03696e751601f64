"""Fronts on Renault's days: their ends and their spread, and the two methods."""

from dataclasses import replace

import numpy as np
from common import data, run_sections, table

import hybrid
import instances
from carseq import Instance

SECONDS, HYBRID_SECONDS, METHOD_SECONDS = 60, 30, 15
METHOD_DAYS = "024_38_3_EP_RAF_ENP", "025_38_1_EP_RAF_ENP", "048_39_1_EP_ENP_RAF"


def reached(front: hybrid.Front, name: str, end: int) -> int:
    """What `hybrid` reaches with the objective leading; no run can beat a bound that is met."""
    if front.points[end].costs[name] == front.bounds[name]:
        return front.bounds[name]
    day = front.instance
    ranks = (name, *(other for other in day.objectives if other != name))
    return hybrid.solve(replace(day, objectives=ranks), HYBRID_SECONDS).costs[name]


def ends() -> None:
    """The widest gap is between neighbours, as a share of the way along the front."""

    def row(day: Instance) -> tuple:
        front = hybrid.front(day, None, SECONDS)
        pairs = np.array(front.pairs)
        steps = abs(np.diff(pairs, axis=0)) / np.maximum(1, np.ptp(pairs, axis=0))
        best = [reached(front, *end) for end in zip(front.between, (0, -1), strict=True)]
        shown = ", ".join(name.split("_")[0] for name in front.between)
        widest = f"{steps.mean(axis=1).max(initial=0):.0%}"
        return day.name, shown, front.pairs[0], front.pairs[-1], tuple(best), len(pairs), widest

    headers = ["day", "between", "one end", "the other", "`hybrid`", "points", "widest gap"]
    table(headers, map(row, map(instances.load, sorted(data("roadef2005/A").iterdir()))))


def methods() -> None:
    """The share that a front beats, of the box that both methods' points span."""

    def row(name: str) -> tuple:
        day = instances.load(data(f"roadef2005/A/{name}"))
        found = [
            np.array(hybrid.front(day, None, METHOD_SECONDS, method=method).pairs)
            for method in ("sweep", "ants")
        ]
        both, cells = np.concatenate(found), []
        for pairs in found:
            x, y = ((pairs - both.min(axis=0)) / np.ptp(both, axis=0)).T
            cells += [len(pairs), float(np.diff(x, append=1) @ (1 - y))]
        return name, *cells

    table(["day", "`sweep`: points", "share", "`ants`: points", "share"], map(row, METHOD_DAYS))


if __name__ == "__main__":
    run_sections({"ends": ends, "methods": methods})
