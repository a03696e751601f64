"""Readers and writers: round trips, files as people save them, and damage."""

import io
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import small
from damage import mutated
from hypothesis import given
from hypothesis import strategies as st

import carseq
import instances
from carseq import InputError, InputWarning
from carseq.formats import conversion
from carseq.formats.plans.claims import read_claim
from carseq.scoring import sequence_costs
from instances.lookup import load_all

TEXT = "5 2 3\n1 2\n2 3\n0 1 1 0\n1 2 0 1\n2 2 1 1\n"
SAME = {
    "plain.txt": TEXT,
    "cars.dzn": """% a comment
        n_cars = 5; n_options = 2; n_classes = 3; option_max_per_block = [1, 2];
        option_block_size = [2, 3]; cars_in_class = [1, 2, 2];
        class_option_need = [| 1, 0 | 0, 1 | 1, 1 |];""",
    "carseq.dzn": """n_cars = 5; n_options = 2; n_confs = 3; min_caps = [0, 0]; max_caps = [1, 2];
        k = [2, 3]; n_cars_by_confs = [1, 2, 2]; options_ordering = [2, 1];
        confs = array2d(configurations, options, [1, 0, 0, 1, 1, 1]);""",
    "delta.param": """language Essence 1.3
        letting n_cars be 5 letting n_classes be 3 letting n_options be 2 $ sizes
        letting maxcars be function (2 --> 2, 1 --> 1)
        letting blksize_delta be function (1 --> 1, 2 --> 1)
        letting quantity be function (1 --> 1, 2 --> 2, 3 --> 2)
        letting usage be relation ((1,1),(2,2),(3,1),(3,2))""",
    "pycsp3.json": """{"limits": [{"num": 1, "den": 2}, {"num": 2.0, "den": 3}], "classes": [
        {"demand": 1, "options": [1, 0]}, {"demand": 2, "options": [0, 1]},
        {"demand": 2, "options": [1, 1]}]}""",
    "cpmpy.json": """[{"name": "Problem 1/2", "n_cars": 5, "n_options": 2, "n_classes": 3,
        "n_cars_p_class": [1, 2, 2], "options": [[1, 0], [0, 1], [1, 1]],
        "capacity": [1, 2], "blocks": [2, 3]}]""",
}
FACTS = (["1/2", "2/3"], [1, 2, 2], [[1, 0], [0, 1], [1, 1]])


def facts(instance):
    return [o.ratio for o in instance.options], instance.demand.tolist(), instance.needs.tolist()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")

    def read_content(content, name="input", **settings):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return carseq.read(folder / name, **settings)

    return read_content


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", SAME)
def test_every_format_is_told_by_its_content(read, name, encoding, line_end):
    assert facts(read(SAME[name].replace("\n", line_end).encode(encoding))) == FACTS


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.replace(" ", separator) for separator in ("\t", ",", ";", ", ", "\u00a0")),
        "Week 12, line 3\n\n" + TEXT.replace("\n", "  \n\n"),
        "% Problem 1/2\n" + TEXT.replace("2 3\n0", "2 3 # windows\n0"),
        TEXT.replace("1 1 0", "1.0 1.0 0.0"),
        "5,2,3,\n1,2,,\n2,3,,\n,,,\na,1,1,0\nb,2,0,1\n007,2,1,1",
    ],
)
def test_csplib_text_as_people_save_it(read, content):
    assert facts(read(content)) == FACTS


def test_a_code_page_is_assumed_aloud(read):
    with pytest.warns(InputWarning, match="--encoding"):
        assert read(TEXT.replace("0 1 1 0", "é 1 1 0").encode("cp1252")).classes[0].label == "é"
    assert (
        read(TEXT.replace("0 1 1 0", "я 1 1 0").encode("cp1251"), encoding="cp1251")
        .classes[0]
        .label
        == "я"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("1 2\n2 3\n", ""), "line 2: a capacity line is missing"),
        (TEXT.replace("5 2 3", "6 2 3"), "line 1: .* add up to 5"),
        (TEXT[:-3], "line 6: .*cut off"),
        (TEXT[:-8], "line 5: .*cut off"),
        (TEXT + "3 0 0 0\n", "promises 3 classes, and 4 follow"),
        (TEXT.replace("1 2\n2 3", "2 3\n1 2"), "line 3: .*swapped"),
        (TEXT.replace("2 2 1 1", "2 2 1 2"), "line 6: .*not 2"),
        (TEXT.replace("2 2 1 1", "1 2 1 1"), "line 6: class label 1 is repeated"),
        (TEXT.replace("5 2 3", "999999999 2 3"), "too many cars"),
        (TEXT.replace("2 3\n0", "2 99999\n0"), "too many cars in a window"),
        (SAME["carseq.dzn"].replace("[0, 0]", "[0, 1]"), "line 1: .*another problem"),
        (SAME["cars.dzn"][:-6], "line 4: .*cut off"),
        (SAME["delta.param"][:-8], "line 6: .*cut off"),
        (SAME["cpmpy.json"].replace('"capacity"', '"other"'), "capacity is missing"),
        ("[" * 10_000, "nesting"),
        ('{"format": 99}', "format 99"),
        (b"\x00\x01\x02\x03 binary \x00" + bytes(range(1, 100)), "not a text file"),
        ("", "empty"),
    ],
)
def test_a_broken_file_names_itself_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"broken.*{message}"):
        read(content, "broken")


def test_a_collection_lists_its_members(read):
    both = f"# Problem 4/72\n{TEXT}\n#Problem b\n{TEXT.replace('5 2', '9 2')}"
    with pytest.raises(InputError, match="--member: 4_72, b"):
        read(both)
    assert facts(read(both, member="4-72")) == FACTS


def test_an_archive_is_refused_before_it_is_unpacked(read, monkeypatch):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner/one.txt", TEXT + " " * 5000)
    assert facts(read(content.getvalue())) == FACTS
    monkeypatch.setitem(carseq.machine.limits.LIMITS, "bytes once unpacked", 1000)
    with pytest.raises(InputError, match="unpacked"):
        read(content.getvalue())


@pytest.mark.parametrize("suffix", [".txt", ".dzn", ".json", ".csv", ".xlsx"])
@given(instance=small.any_instances())
def test_what_is_written_reads_back_or_is_refused(tmp_path_factory, suffix, instance):
    path = tmp_path_factory.getbasetemp() / f"round_trip{suffix}"
    options = [replace(o, capacity=min(o.capacity, o.window)) for o in instance.options]
    instance = replace(instance, options=options)
    if conversion.losses(instance, conversion.TARGETS[suffix]):
        with pytest.raises(InputError, match="cannot hold"):
            carseq.write(instance, path)
        return
    carseq.write(instance, path)
    back = carseq.read(path)
    relabelled = [
        replace(b, label=a.label) for a, b in zip(instance.classes, back.classes, strict=True)
    ]
    assert replace(back, name="small", classes=relabelled, given_order=()) == instance


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for name in ("own.json", "book.xlsx"):
        carseq.write(instances.load("tiny"), folder / name)
    book = "id;colour;roof\n01;red;x\n02;blue;\n"
    return [
        *(text.encode() for text in (*SAME.values(), book)),
        *(p.read_bytes() for p in sorted(folder.iterdir())),
    ]


@pytest.mark.parametrize("sample", range(len(SAME) + 3))
@given(data=st.data())
def test_any_bytes_give_an_instance_or_our_own_error(read, samples, sample, data):
    ratios = {"roof": "1/2"} if sample == len(SAME) else {}
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            assert read(mutated(data, samples[sample]), "mutant", ratios=ratios).cars > 0
    except InputError as error:
        assert "mutant" in str(error)


SEQUENCES = [
    "2 1 0 1 2",
    "2,1,0,1,2\n",
    "# from another solver\n2\n1\n\n0\n1.0\n2\n",
    "[2, 1, 0, 1, 2]",
    '{"sequence": [2, 1, 0, 1, 2]}',
    "Position;Class\n2;1\n1;2\n3;0\n4;1\n5;2\n",
    "1;2\n2;1\n3;0\n4;1\n5;2\n",
    "2 1 1\n1 0 1\n0 1 0\n1 0 1\n2 1 1\n",
]


@pytest.mark.parametrize("content", SEQUENCES)
def test_sequences_as_others_write_them(read, tmp_path, content):
    (tmp_path / "sequence").write_text(content, "utf-16")
    assert read_claim(tmp_path / "sequence", read(TEXT)).sequence == [2, 1, 0, 1, 2]


@given(st.sampled_from(SEQUENCES), st.data())
def test_any_bytes_give_a_sequence_or_our_own_error(read, tmp_path_factory, content, data):
    (path := tmp_path_factory.getbasetemp() / "mutant").write_bytes(mutated(data, content.encode()))
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            assert isinstance(read_claim(path, read(TEXT)).sequence, list)
    except InputError as error:
        assert "mutant" in str(error)


def test_csplibs_own_file_is_never_read_without_its_capacities(public):
    with pytest.raises(InputError, match=r"data\.txt, line 13: a capacity line is missing"):
        load_all(public / "csplib" / "data.txt")


def test_other_tools_files(beside_public):
    folder, expected = beside_public("formats"), facts(instances.load("4_72"))
    for name in ("4_72.in", "ReginPuget1.param", "carseq_car_1.dzn", "p00.txt"):
        assert facts(carseq.read(folder / name)) == expected
    assert facts(carseq.read(folder / "prob001_car_sequence.json", member="4/72")) == expected
    for name in ("cars1.dzn", "cars_10_93.dzn", "csplib_ReginPuget0.param", "dingbas.json"):
        assert facts(carseq.read(folder / name)) != expected


RANGES = """Cars = 1..7; Options = 1..2; Classes = 1..3;
sequenceMinCapacity = [0, 0]; sequenceMaxCapacity = [1, 1]; sequenceSize = [2, 3];
numOrdered = [3, 2, 2]; optionOrdering = [1, 2];
classHasOption = [| true, false | true, true | false, false |];
"""
SLOTS = """[{"at_most": [1, 1], "per_slots": [2, 3], "demand": [3, 2, 2],
"requires": [[1, 0], [1, 1], [0, 0]]}]"""
HEXALY = "5 2 3 2 3 2\n1 2 1\n1 3 0\n7 1 1 1\n4 3 1 0\n7 1 0 0\n0\n1\n1\n2\n1\n"


@pytest.mark.parametrize("text", [RANGES, SLOTS])
def test_dialects_without_counts(read, text):
    instance = read(text)
    assert [option.ratio for option in instance.options] == ["1/2", "1/3"]
    assert instance.demand.tolist() == [3, 2, 2]
    assert instance.needs.tolist() == [[1, 0], [1, 1], [0, 0]]


def test_hexalys_day_with_colours(read):
    instance = read(HEXALY)
    assert [(k.label, k.demand, k.colour) for k in instance.classes] == [(1, 2, "4"), (2, 1, "7")]
    assert [car.colour for car in instance.previous] == ["7", "4"]
    assert (instance.objectives, instance.batch_limit) == (("colour_changes", "high_priority"), 2)
    assert instance.options[1].priority == "low"


def test_hexalys_day_is_renaults(public, beside_public):
    day = "022_3_4_EP_RAF_ENP"
    days = map(carseq.read, (beside_public(f"formats/{day}.in"), public / "roadef2005/A" / day))
    ours, theirs = (sequence_costs(day, np.array(day.given_order)) for day in days)
    assert ours == theirs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RANGES.replace("[0, 0]", "[0, 1]"), "minimum capacities"),
        (RANGES.replace("1..7", "1..8"), "adds up to 7"),
        (HEXALY[:-2], "cut off"),
        (HEXALY.replace("4 3", "4 2"), "line 5: class 1 has 2 cars here, and 3"),
        (
            '<instance format="XCSP3" type="CSP"><variables/></instance>',
            "a model, and not data.*JSON",
        ),
    ],
)
def test_what_the_dialects_refuse(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
