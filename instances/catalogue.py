"""The names of the CSPLib instances, and their sets as Morin's thesis groups them."""

CREDIT = (
    "CSPLib problem 001, proposed by Barbara Smith (CC BY 4.0); et3 is by Gravel, Gagné and Price."
)

# Ten instances for each load of the stations, from 60 to 90 percent: 60_01 to 90_10.
_ET1 = tuple(f"{load}_{k:02}" for load in range(60, 95, 5) for k in range(1, 11))
_ET2 = ("4_72", "6_76", "10_93", "16_81", "19_71", "21_90", "26_82", "36_92", "41_66")
# Ten instances for each number of cars: 200_01 to 400_10.
_ET3 = tuple(f"{cars}_{k:02}" for cars in (200, 300, 400) for k in range(1, 11))

SETS: dict[str, tuple[str, ...]] = {
    "et1": _ET1,
    "et2": _ET2,
    "et3": _ET3,
    "hard": _ET2 + _ET3,
    "csplib": _ET1 + _ET2 + _ET3,
}
DESCRIPTIONS = {
    "et1": "easy, 200 cars",
    "et2": "hard, 100 cars",
    "et3": "hard, 200 to 400 cars",
    "hard": "et2 and et3",
    "csplib": "et1, et2 and et3",
}
