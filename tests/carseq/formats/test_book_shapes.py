"""Names and shapes of books as plants export them. A book is read right, or not in silence."""

import re

import pytest
from planner import CASES, RATIOS, cars, read_noting

import carseq
from carseq import InputError

VEHICLES = "A1,red,x,\nA2,red,x,x\nA3,blue,,x\nA4,blue,,\n"
PLAIN = "A1,x,\nA2,x,x\nA3,,x\nA4,,\n"
MODELS = "Kestrel,red,2,x,\nHeron,blue,1,,x\nFinch,blue,2,,\n"
BY_VEHICLE = ["red 10", "red 11", "blue 01", "blue 00"]
COLOURLESS = ["- 10", "- 11", "- 01", "- 00"]
BY_MODEL = ["red 10", "red 10", "blue 01", "blue 00", "blue 00"]
V, P, M = (f"{names},sunroof,tow bar\n" for names in ("id,colour", "id", "model,colour,quantity"))


@pytest.fixture
def book(tmp_path):
    def read(content, **settings):
        (tmp_path / "book.csv").write_text(content)
        instance, said = read_noting(tmp_path / "book.csv", **RATIOS | settings)
        return cars(instance), said

    return read


@pytest.mark.parametrize(
    ("name", "clean"),
    [
        *(
            (f"quantity-header/{n}.csv", "-models")
            for n in ("menge", "order-qty", "pcs", "quantite")
        ),
        ("two-row-header.xlsx", "-models"),
        *((f"colour-header/{name}.csv", "") for name in ("exterior-colour", "paint-code")),
        *((f"{name}.csv", "") for name in ("vehicle-totals-row", "footer-row", "code-list")),
        *((f"{name}.xlsx", "") for name in ("merged-marks", "merged-colours", "empty-fill")),
        *((f"{name}.xlsx", "") for name in ("shared-strings-case", "strict-ooxml")),
        *((name, "") for name in ("workbook.ods", "html-table.xls", "sap-list.txt")),
    ],
)
def test_a_sample_reads_as_the_clean_book(name, clean):
    instance, said = read_noting(CASES / name, ratios_file=CASES / "ratios.csv")
    expected = carseq.read(CASES / f"clean{clean}.csv", ratios_file=CASES / "ratios.csv")
    assert (instance.fingerprint, said) == (expected.fingerprint, "")


@pytest.mark.parametrize(
    "header",
    [
        "Modell,Außenfarbe,Stückzahl",
        "Typ,Lackierung,Bestellmenge (Stk)",
        "Modèle,Teinte caisse,Qté commandée",
        "Modelo,Color exterior,Cantidad",
        "Modello,Colore,Quantità",
        "Variant,BodyColor,No. of cars",
        "MODEL_CODE,EXT_COLOR,PLANNED_QTY",
    ],
)
def test_the_usual_names(book, header):
    assert book(f"{header},sunroof,tow bar\n{MODELS}") == (BY_MODEL, "")


def test_unknown_names_are_asked_about_until_flags_settle_them(book):
    content = (
        f"Wersja,Kolor,Ilość,sunroof,tow bar\n{MODELS.replace('red', 'X1').replace('blue', 'X2')}"
    )
    found, said = book(content)
    assert len(found) == 3
    assert "--quantity-column 'Ilość'" in said and "--colour-column 'Kolor'" in said
    found, said = book(content, quantity_column="Ilość", colour_column="B")
    assert (found, said) == (["X1 10", "X1 10", "X2 01", "X2 00", "X2 00"], "")
    assert book(content, quantity_column="none", colour_column="none")[1] == ""


@pytest.mark.parametrize(
    ("names", "cells"),
    [("Anzahl Türen", "3"), ("Nombre", "Ana"), ("Amount", "21500.50"), ("status", "open")],
)
def test_a_name_alone_gives_no_role(book, names, cells):
    rows = "".join(f"{row},{cells}\n" for row in PLAIN.splitlines())
    assert book(f"id,sunroof,tow bar,{names}\n{rows}") == (COLOURLESS, "")


def test_an_interior_colour_is_not_paint(book):
    found, said = book(V.replace("colour", "Interior colour") + VEHICLES)
    assert found == COLOURLESS and "--colour-column 'Interior colour'" in said


def test_two_quantities_that_differ_are_refused(book):
    with pytest.raises(InputError, match="'Menge' and 'Order qty' may both be"):
        book("model,Menge,Order qty,sunroof,tow bar\nA,1,2,x,\n")


def test_vehicles_with_a_quantity_of_one_keep_their_ids(tmp_path):
    (tmp_path / "b.csv").write_text("Pos,Fahrgestellnummer,Menge,sunroof\n1,W7,1,x\n2,W8,1,x\n")
    assert carseq.read(tmp_path / "b.csv", ratios={"sunroof": "1/2"}).classes[0].vehicles == (
        "W7",
        "W8",
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (M + MODELS + "Gesamtsumme,,5,,\n", BY_MODEL),
        (M + MODELS + ",,5,2,1\n", BY_MODEL),
        (M + MODELS + ",Total,5,,\n", BY_MODEL),
        (M + MODELS.replace("Heron", "Subtotal,red,2,,\nHeron") + "Sum,blue,3,,\n", BY_MODEL),
        (M + "Totale,,5,,\n" + MODELS, BY_MODEL),
        (
            M + MODELS.replace("Heron", "Kestrel Ergebnis,,2,,\nHeron") + "*,,3,,\n**,,5,,\n",
            BY_MODEL,
        ),
        (M + MODELS.replace("Finch", "Total Edition"), BY_MODEL),
        (M + ",,pcs,1/3,1/3\n" + MODELS, BY_MODEL),
        (M + "Modell,Farbe,Menge,Dach,AHK\n" + MODELS, BY_MODEL),
        ("model,colour,quantity,Options,\n,,,sunroof,tow bar\n" + MODELS, BY_MODEL),
        (",,,sunroof,tow bar\nmodel,colour,quantity,,\n" + MODELS, BY_MODEL),
        ("Model,Paint,Order,sun,tow\ncode,code,qty,roof,bar\n" + MODELS, BY_MODEL),
        ("Vehicle,,Options,\n" + V + VEHICLES, BY_VEHICLE),
        ("Quantity,4\n" + V + VEHICLES, BY_VEHICLE),
        (V + VEHICLES.replace("A3", V + "A3"), BY_VEHICLE),
        ("Orders page 1\n" + V + VEHICLES.replace("A3", "Orders page 2\n" + V + "A3"), BY_VEHICLE),
        (V + "Early shift\n" + VEHICLES.replace("A3", "Late shift,,,\nA3"), BY_VEHICLE),
        (V + VEHICLES + "\nErstellt von,Planung,02.03.2026,\n", BY_VEHICLE),
        (V + VEHICLES + "Sous-total,,2,2\n4 vehicles listed\n", BY_VEHICLE),
        (P + PLAIN + "Total,2,2\n", COLOURLESS),
        (P + PLAIN + "Total,,\n", COLOURLESS),
        (P + PLAIN + "Page 1 of 1,,\n", COLOURLESS),
        (P + PLAIN.replace("A4", "TOTAL-4"), None),
        (
            "id,colour,Ausstattung\nA1,red,sunroof\nA2,red,Tow Bar; sunroof\n"
            "A3,blue,nav;tow bar\nA4,blue,\n",
            BY_VEHICLE,
        ),
        (
            "id,colour,SA\nA1,red,sunroof nav\nA2,red,tow bar sunroof\n"
            "A3,blue,tow bar\nA4,blue,nav\n",
            BY_VEHICLE,
        ),
        ("id,Option 1,Option 2\nA1,sunroof,\nA2,tow bar,sunroof\nA3,,tow bar\nA4,,\n", COLOURLESS),
        ("model,colour,sunroof,tow bar\nK,red,x,\nK,red,x,x\nK,blue,,x\nH,blue,,\n", BY_VEHICLE),
    ],
)
def test_a_shape(book, content, expected):
    found, said = book(content)
    assert found == (expected or COLOURLESS)
    assert bool(said) == (expected is None)


@pytest.mark.parametrize(
    ("content", "count", "warning"),
    [
        (M + MODELS + "Razem,,5,,\n", 5, "line 5: 'Razem' adds up .* --keep-rows 5"),
        (M + MODELS + "Total,,6,,\n", 5, "do not add up to 6"),
        ("model,qty,sunroof,tow bar\nA,2,x,\nB,1,,x\nRazem,3,,\n", 6, "--skip-rows 4"),
        (P + PLAIN + "\nYhteenveto,,\n", 4, "skipped as a note"),
        (V + VEHICLES + "A5,Blüe,,\n", 5, "'blue' and 'Blüe' are planned as two colours"),
        ('id,codes\nA1,sunroof\nA2,"tow-hitch, nav"\n', 2, "no car lists 'tow bar'"),
        ("Batch limit: 2\n" + V + VEHICLES, 4, "--batch-limit"),
    ],
)
def test_a_doubtful_row_is_named(book, content, count, warning):
    found, said = book(content)
    assert len(found) == count and re.search(warning, said)


def test_flags_settle_a_row(book):
    content = "model,qty,sunroof,tow bar\nA,2,x,\nB,1,,x\nRazem,3,,\n"
    assert book(content, skip_rows=[4]) == (["- 10", "- 10", "- 01"], "")
    found, said = book(content.replace("Razem", "Total"), keep_rows=[4])
    assert (len(found), said) == (6, "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (V + VEHICLES + "A5,,,\n", "line 6: this vehicle has no colour"),
        (V + VEHICLES + "\nA5,,,\n", "line 7: this vehicle has no colour"),
        (V + VEHICLES + ",red,x,\n", "line 6: the 'id' cell is empty"),
        (V + VEHICLES + "A5,#NV,x,\n", "cell B6 holds the error #NV"),
        (V + VEHICLES + "A5,red,#¡REF!,\n", "cell C6 holds the error"),
        (V + VEHICLES + "A", "cut off"),
        (M + MODELS + "Wren,,5,x,\n", "line 5: this vehicle has no colour"),
        (P + PLAIN.replace("A1,x,", "A1,maybe,later"), "line 2: .*'maybe'"),
        ("id,options\nA1,no sunroof\nA2,tow bar\n", "may say what the car lacks"),
    ],
)
def test_a_broken_car_is_not_skipped(book, content, message):
    with pytest.raises(InputError, match=message):
        book(content)


def test_a_model_in_several_colours():
    instance = carseq.read(CASES / "model-in-two-colours.csv", **RATIOS)
    assert [(kind.label, kind.demand) for kind in instance.classes] == [
        ("Kestrel red", 2),
        ("Kestrel blue", 1),
        ("Heron", 2),
        ("Finch", 3),
    ]


@pytest.mark.parametrize(
    "content",
    [
        (CASES / "priority-header.ratios.csv").read_text(),
        "Ausstattung;Verhältnis;Prio\nsunroof;1 von 3;hoch\ntow bar;1 von 3;niedrig\n",
        "Opzione,Rapporto,Importanza\nsunroof,1 su 3,alta\ntow bar,1 su 3,bassa\n",
        "Stanowisko,Uwagi,Norma,Waga\nsunroof,,1/3,high\ntow bar,,1/3,low\n",
    ],
)
def test_ratios_in_any_language(tmp_path, content):
    (tmp_path / "r.csv").write_text(content)
    instance, said = read_noting(CASES / "clean.csv", ratios_file=tmp_path / "r.csv")
    assert [(o.ratio, o.priority) for o in instance.options] == [("1/3", "high"), ("1/3", "low")]
    assert said == ""


def test_an_unused_column_of_the_ratios_is_asked_about(tmp_path):
    (tmp_path / "r.csv").write_text("option,ratio,Waga\nsunroof,1/3,1\ntow bar,1/3,0\n")
    settings = {"ratios_file": tmp_path / "r.csv"}
    assert "--priority-column 'Waga'" in read_noting(CASES / "clean.csv", **settings)[1]
    instance = carseq.read(CASES / "clean.csv", priority_column="Waga", **settings)
    assert instance.options[1].priority == "low"


def test_yesterdays_cars_follow_their_positions(tmp_path):
    def previous(path, **settings):
        instance, said = read_noting(CASES / "clean.csv", previous=path, **RATIOS, **settings)
        return instance.previous, said

    folder = CASES / "previous-position"
    right = previous(folder / "yesterday-sorted.csv")
    assert previous(folder / "yesterday.csv") == right
    for name in ("Reihenfolge", "Kolejność"):
        (tmp_path / name).write_text(
            (folder / "yesterday.csv").read_text().replace("position", name)
        )
    assert previous(tmp_path / "Reihenfolge") == right
    assert "--position-column 'Kolejność'" in previous(tmp_path / "Kolejność")[1]
    assert previous(tmp_path / "Kolejność", position_column="Kolejność") == right
    with pytest.raises(InputError, match="no column 'Seq'"):
        previous(tmp_path / "Kolejność", position_column="Seq")
