from .checking import check
from .colony_guide import chart, guide
from .export.writing import write_model
from .solving import prove, repair
from .verify.verdict import Verdict

__all__ = ["Verdict", "chart", "check", "guide", "prove", "repair", "write_model"]
