"""What the page can save: the same files as `--out` gives, and the book as one workbook."""

from carseq import InputError
from carseq.formats.gathering import as_one_workbook
from carseq.scoring import batch_fault
from carseq.sequences import to_class_sequence
from workbench import outputs
from workbench.serving.desk import Desk

BOOK = "book.xlsx"
SHORTER_LINE = "shorter-line.xlsx"  # This is a what-if's line without a conflict.
NAMES = ("plan.xlsx", "plan.csv", "plan.html", BOOK, SHORTER_LINE)


def content(desk: Desk, name: str) -> bytes:
    """The content of the download that has one of the `NAMES`."""
    if name == BOOK:
        return as_one_workbook(desk.contents)
    if name != SHORTER_LINE:
        result = desk.required_plan.result
    elif desk.what_if and desk.what_if.line:
        result = desk.what_if.line
    else:
        raise InputError("there is no line without a conflict to save")
    fault = batch_fault(result.instance, to_class_sequence(result.instance, result.line))
    if fault:
        raise InputError(f"mend the plan first: {fault}")
    return outputs.save(result, desk.new_folder() / name, desk.contents).read_bytes()
