"""The longest lines without a conflict, against those that Pontes et al. (2024) published."""

from pathlib import Path

from common import carseq, data, run_sections, table

import cp
import instances

CSPLIB_SECONDS, SECONDS = 10, 30
# The longest line that Pontes et al. found, for each instance that they leave open.
PUBLISHED = {
    "10_93": 97,
    "19_71": 98,
    "21_90": 98,
    "36_92": 99,
    "6_76": 94,
    "carseq_100_8_20_16.txt": 99,
    "carseq_100_8_20_60.txt": 99,
    "carseq_100_8_20_98.txt": 98,
    "carseq_300_8_20_08.txt": 295,
    "carseq_300_8_20_40.txt": 297,
    "carseq_300_8_20_78.txt": 298,
    "carseq_500_8_20_08.txt": 497,
    "carseq_500_8_20_28.txt": 498,
    "carseq_500_8_20_34.txt": 493,
    "carseq_500_8_20_44.txt": 494,
    "carseq_500_8_20_52.txt": 498,
    "carseq_500_8_20_62.txt": 497,
    "carseq_500_8_20_68.txt": 495,
    "hipqhiu_500_5_25_01": 495,
    "lopq820_100_8_20_01": 98,
    "lopq820_500_8_20_01": 439,
    "negbhiu_100_5_25_00": 92,
    "negbhiu_500_5_25_00": 493,
    "negbhiu_500_5_25_01": 496,
    "nobhiu_300_5_25_01": 294,
    "nobhiu_500_5_25_00": 497,
    "nobhiu_500_5_25_01": 492,
    "200_01": 197,
    "200_02": 198,
    "200_03": 194,
    "200_04": 193,
    "200_05": 194,
    "200_06": 194,
    "200_08": 192,
    "200_09": 190,
    "200_10": 181,
    "300_02": 285,
    "300_03": 283,
    "300_04": 292,
    "300_05": 273,
    "300_06": 295,
    "300_08": 292,
    "300_09": 293,
    "300_10": 283,
    "400_01": 399,
    "400_02": 376,
    "400_03": 387,
    "400_04": 380,
    "400_07": 397,
    "400_08": 392,
    "400_09": 394,
    "randN_100_5_25_01": 98,
    "randN_300_5_25_00": 255,
    "randN_300_5_25_01": 294,
    "randN_500_5_25_00": 469,
    "randN_500_5_25_01": 472,
    "Ranyu10_100_10_25_00": 80,
    "Ranyu10_100_10_25_01": 81,
    "Ranyu10_300_10_25_00": 254,
    "Ranyu10_300_10_25_01": 210,
    "Ranyu10_500_10_25_00": 435,
    "Ranyu10_500_10_25_01": 469,
}


def source(name: str) -> str | Path:
    """A CSPLib instance goes by its name, and any other by its file."""
    if name in instances.SETS["csplib"]:
        return name
    files = [data(folder) / name for folder in ("perron_shaw", "sun2022")]
    return next(file for file in files if file.exists())


def answered(name: str | Path, seconds: int) -> tuple[dict, float]:
    """The deferral, once checked, and the seconds that the whole process took."""
    answer, wall, _ = carseq("what-if", name, "--time", seconds, "--workers", 2)
    verdict = cp.check(instances.load(name), answer)
    assert verdict.deferral and verdict.deferral["verified_bound"] == answer["defer"]["lower_bound"]
    return answer["defer"] | {"certified": verdict.certified}, wall


def longest(of_csplib: bool) -> None:
    def row(name: str) -> tuple:
        defer, wall = answered(source(name), CSPLIB_SECONDS if of_csplib else SECONDS)
        bound = instances.load(source(name)).cars - defer["lower_bound"]
        return name, PUBLISHED[name], len(defer["sequence"]), bound, defer["certified"], wall

    chosen = [name for name in PUBLISHED if (name in instances.SETS["csplib"]) == of_csplib]
    rows: list = table(
        ["instance", "published", "ours", "our bound", "certified", "seconds"], map(row, chosen)
    )
    proven, longer = sum(r[2] == r[3] for r in rows), sum(r[2] > r[1] for r in rows)
    print(
        f"proven: {proven} of {len(rows)}; longer: {longer}; shorter: "
        f"{sum(r[2] < r[1] for r in rows)}"
    )


def plant() -> None:
    def row(day: Path) -> tuple:
        defer, wall = answered(day, SECONDS)
        return day.name, defer["lower_bound"], defer["cars"], wall

    table(
        ["day", "lower bound", "deferred", "seconds"],
        map(row, sorted(data("roadef2005/A").iterdir())),
    )


if __name__ == "__main__":
    run_sections(
        {"csplib": lambda: longest(True), "others": lambda: longest(False), "plant": plant}
    )
