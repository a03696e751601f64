"""Weights, own priorities, whole columns and changeover tables, from files to costs."""

import csv
import subprocess
import sys
import warnings
from dataclasses import replace

import pytest
from planner import read_noting

import carseq
import hybrid
from carseq import InputError, Rule
from carseq.formats.sheets.writing import Tab, workbook_bytes
from instances.download import data_folders

ORDERS = """id,model,paint,roof,minutes,power,due
a,Heron,white,x,12,150,11.01.2027
b,heron,black,x,15,250,12.01.2027
c,Stork,white,,9,90,13.01.2027
d,Stork,red,x,20,201,25.01.2027
"""
TABLE = "paint,white,black,red\nwhite,,1,2\nblack,x,,3\nred,5,4,\n"
HEADER = "name,when,rule,positions,priority,weight\n"


@pytest.fixture
def read(tmp_path):
    def read(rules, orders=ORDERS, files=None, **settings):
        for name, text in {
            "day.csv": orders,
            "day.rules.csv": HEADER + rules,
            **(files or {}),
        }.items():
            (tmp_path / name).write_text(text)
        unused = {"colour_column": "none", "quantity_column": "none"}
        settings = {**unused, "ignore": ["roof"] * ("roof" not in rules), **settings}
        return read_noting(tmp_path / "day.csv", **settings)

    return read


@pytest.mark.parametrize(
    "when, phrase, units",
    [
        ("each model", "few changes", 1),
        ("each roof", "few changes", 2),
        ("each paint", "at least 2 in a row", 4),
        ("roof", "exactly 2 in a row", 1),
        ("each model", "at most 1 in a row", 2),
        ("each model", "spread evenly", 2),
        ("model = Heron", "spread evenly within 1", 0),
        ("paint = white", "not directly after paint = black", 1),
        ("paint = white", "never directly before paint = black, red", 2),
        ("paint = red", "only directly after paint = black", 1),
        ("sum of minutes", "at most 25 in 2", 6),
        ("sum of minutes", "at least 28 minutes per 2", 1),
        ("sum of minutes", "at most 25.5 in 2", 50),
        ("power > 200", "none", 2),
        ("power >= 150 and not power ≥ 250", "none", 2),
        ("power < 150,5", "none", 2),
        ("due <= 2027-01-12", "none", 2),
        ("due > 12.01.2027", "none", 2),
        ("all or roof", "at most 3", 1),
        ("roof", "at most 60%", 1),
        ("roof", "at least 51 % per 2", 1),
        ("roof", "25% to 50% in 4", 1),
    ],
)
def test_a_rule_costs_its_weighted_units_in_every_format(read, tmp_path, when, phrase, units):
    day, _ = read(f'r,"{when}","{phrase}",,must,3')
    copies = [day]
    for name in ("copy.json", "copy.csv", "copy.xlsx"):
        carseq.write(day, tmp_path / name, lossy=True)
        flags = {} if "json" in name else {"colour_column": "none"}
        copies.append(read_noting(tmp_path / name, **flags)[0])
    assert [carseq.costs(copy, "abcd")["must_rules"] for copy in copies] == [3 * units] * 4


@pytest.mark.parametrize(
    "row, cause",
    [
        (
            "r,each model,few changes,,high,0",
            "line 2: a weight must be a whole number of 1 or more",
        ),
        ("r,each model,few changes,,high,1.5", "line 2: a weight must be"),
        ("r,each model,few changes,,mst,", "did you mean must"),
        ("r,each model,few changes,,hihg,", "did you mean high"),
        ("r,each modle,few changes,,,", "no column 'modle'; did you mean model"),
        ("r,each model and roof,few changes,,,", "takes the name of one column"),
        (
            "r,sum of paint,at most 9 in 2,,,",
            "line 2: a rule asks for 'sum of paint', and 'white' is not",
        ),
        ("r,sum of minutes,at most 2 in a row,,,", "a sum takes a limit"),
        ("r,due > 200,none,,,", "'200' is not a date"),
        ("r,due > 12/01/2027,none,,,", "could be either way round"),
        ("r,power > 2027-01-12,none,,,", "'150' is not a date"),
        ("r,power > high,none,,,", "'high' is not a number"),
        ("r,power > 1.000,none,,,", "may have thousands or decimals"),
        ("r,roof,5 to 3 in a row,,,", "lower number first"),
        ("r,roof,at most 140%,,,", "at most 100%"),
        ("r,roof,at most 1.5 in 3,,,", "whole numbers"),
        ("r,roof,few chagnes,,,", "did you mean 'few changes'"),
        ("r,each paint,changeovers,,,", "there is no changeover table"),
        ("r,roof,changeovers,,,", "write 'each COLUMN'"),
    ],
)
def test_a_bad_rule_is_refused_with_its_cause(read, row, cause):
    with pytest.raises(InputError, match=cause):
        read(row)


def test_own_priorities_rank_between_high_and_low_unless_a_flag_says_otherwise(read):
    levels = ["low", "Paint", "3", "2", "1", "must"]
    rules = "\n".join(f"r{level},each model,few changes,,{level}," for level in levels)
    day, notes = read(rules)
    assert [name.split("_")[0] for name in day.objectives] == [
        "must",
        "high",
        "2",
        "3",
        "paint",
        "low",
    ]
    assert "'paint' is an objective of its own" in notes
    day, notes = read(rules, objectives=["paint", "3", "1", "2", "low"])
    assert day.objectives[1:3] == ("paint_priority", "3_priority") and not notes
    assert set(hybrid.solve(day, 20).costs.values()) == {1}


def test_flags_weigh_ratios_rules_and_colours(read):
    flags = {"colour_column": "paint", "ratios": {"roof": "1/2"}, "ignore": []}
    weights = {"roof": 5, "bodies": 10, "colour": 2}
    day, _ = read("bodies,each model,few changes,,high,", weights=weights, **flags)
    assert carseq.costs(day, "abcd") == {"high_priority": 15, "colour_changes": 6}
    day, _ = read(
        "bodies,each model,few changes,,high,",
        weights=weights,
        priorities={"colour": "high"},
        **flags,
    )
    assert carseq.costs(day, "abcd") == {"high_priority": 21}


def test_the_ratios_have_a_column_of_weights_and_levels_of_their_own(read):
    ratios = {"day.ratios.csv": "option,ratio,priority,weight\nroof,1 in 2,2,4\n"}
    day, _ = read("", files=ratios, ignore=[])
    assert carseq.costs(day, "abcd") == {"2_priority": 4}


@pytest.mark.parametrize(
    "rule, name",
    [
        ("r,each paint,changeovers,,high,", "day.changeovers.csv"),
        ("r,each paint,changeovers in booth.csv,,high,", "booth.csv"),
        ("", "day.changeovers.csv"),
    ],
)
def test_a_changeover_table_is_read_from_its_rows_to_its_columns(read, tmp_path, rule, name):
    day, _ = read(rule, files={name: TABLE})
    for copy in ("copy.json", "copy.csv", "copy.xlsx"):
        assert carseq.costs(day, "abcd") == {"must_rules": 1, "high_priority": 3}
        assert carseq.costs(day, "dacb") == {"must_rules": 0, "high_priority": 6}
        carseq.write(day, tmp_path / copy, lossy=True)
        day, _ = read_noting(tmp_path / copy, **{} if "json" in copy else {"colour_column": "none"})


def test_a_workbook_holds_its_changeovers(tmp_path):
    texts = {"orders": ORDERS, "Changeovers": "Booth 2\n" + TABLE.replace("paint", "from / to")}
    tabs = {name: Tab(list(csv.reader(text.splitlines()))) for name, text in texts.items()}
    (tmp_path / "day.xlsx").write_bytes(workbook_bytes(tabs))
    day, _ = read_noting(tmp_path / "day.xlsx", colour_column="paint", ignore=["roof"])
    assert hybrid.solve(day, 20).costs == {"must_rules": 0, "high_priority": 4, "colour_changes": 2}


@pytest.mark.parametrize(
    "table, cause",
    [
        (TABLE.replace("red,5,4,\n", ""), "'red' has a column and no row"),
        (TABLE + "red,1,1,\n", "line 5: 'red' is repeated"),
        (TABLE.replace("red", "rot"), "has nothing for 'red'"),
        (TABLE.replace(",3", ",3.5"), "line 3: from 'black' to 'red', the cost must be"),
    ],
)
def test_a_bad_changeover_table_is_refused(read, table, cause):
    with pytest.raises(InputError, match=cause):
        read("r,each paint,changeovers,,high,", files={"day.changeovers.csv": table})


def test_half_a_table_holds_both_ways_and_says_so(read):
    table = "paint,white,black,red\nwhite,x,1,2\nblack,,x,3\nred,,,x\n"
    day, notes = read("r,each paint,changeovers,,high,", files={"day.changeovers.csv": table})
    assert carseq.costs(day, "dbac") == {"high_priority": 4} and notes.count("\n") == 1


def test_empty_cells_are_never_passed_over_in_silence(read):
    orders = ORDERS.replace("Stork,red,x,20", ",red,x,")
    _, notes = read("a,each model,few changes,,,\nb,sum of minutes,at most 30 in 2,,,", orders)
    assert [note.split(" cars, ")[1] for note in notes.split("\n")] == [
        "and takes that for a value of its own",
        "and takes that as 0",
    ]


def test_a_column_that_was_not_read_whole_is_not_guessed_at(read):
    day, _ = read("r,model = Heron,at most 2,,,")
    with pytest.raises(InputError, match="no column 'model'"):
        replace(day, rules=[Rule("r", "each model", "few changes")])


@pytest.mark.parametrize("name", ["trucks_120", "xuelang_211"])
def test_our_costs_are_those_of_the_independent_scorer(name, tmp_path):
    folder = next(
        (f / "weighted" / name for f in data_folders() if (f / "weighted").is_dir()), None
    )
    if not folder:
        pytest.skip("the public days with weighted rules are absent")
    with warnings.catch_warnings(action="error"):
        day = carseq.read(folder / "orders.csv", rules=folder / "rules.csv", colour_column="none")
    words = subprocess.check_output(
        [sys.executable, folder.parent / "score.py", folder, folder / "orders.csv"]
    )
    ids = [row[0] for row in csv.reader((folder / "orders.csv").read_text("utf-8").splitlines())]
    assert list(carseq.costs(day, ids[1:]).values()) == list(map(int, words.split()[1::2]))


def test_a_column_of_costs_is_taken_for_weights_with_a_warning(read):
    ratios = {"day.ratios.csv": "option,ratio,cost\nroof,1 in 2,1200\n"}
    day, notes = read("", files=ratios, ignore=[])
    assert day.options[0].weight == 1200 and "is taken for the weights" in notes
    day, notes = read("", files=ratios, ignore=["cost"])
    assert day.options[0].weight == 1 and "weights" not in notes


def test_the_commands_read_a_weighted_day_back_plan_it_and_check_it(cli, tmp_path):
    rules = "bodies,each model,few changes,,high,10\nwork,sum of minutes,at most 30 in 2,,must,\n"
    (tmp_path / "day.csv").write_text(ORDERS)
    (tmp_path / "day.rules.csv").write_text(HEADER + rules)
    said = " ".join(cli("info", "day.csv").stdout.split())
    assert "work: the sum of minutes is at most 30 in any 2 in a row (4 cars)." in said
    saved = ("--out", "plan.json", "--out", "plan.html", "--out", "plan.csv")
    assert (
        "20 high-priority points"
        in cli("hybrid", "day.csv", "--weights", "bodies=20", *saved).stdout
    )
    assert "valid sequence" in cli("check", "day.csv", "plan.json", "--weights", "bodies=20").stdout


@pytest.mark.parametrize("spelling", ["Stork.", "St-ork", "Störk"])
def test_a_group_that_is_spelt_two_ways_is_warned_of(read, spelling):
    _, said = read("r,each model,few changes", ORDERS.replace("d,Stork", f"d,{spelling}"))
    assert f"'Stork' and '{spelling}' are planned as two values of 'model'" in said


def test_the_ids_do_not_stand_in_for_a_missing_column_of_models(read):
    with pytest.raises(InputError, match="no column 'model'"):
        read("r,each model,few changes", "id,roof\na,x\nb,\n")


def test_numbers_with_exponents_are_compared(read):
    day, _ = read("r,power > 200,at least 1 apart", ORDERS.replace(",250,", ",2.50E+02,"))
    assert day.laid_rules[0].cars_picked == 2


def test_a_cell_that_is_no_number_is_one_fault_of_its_row(read):
    with pytest.raises(InputError, match=r"^\S*day.csv, line 3: .* 'n/a' is not a number$"):
        read("r,power > 200,at least 1 apart", ORDERS.replace(",250,", ",n/a,"))
