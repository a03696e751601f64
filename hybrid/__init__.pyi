from .fronts import Front, load_front
from .levers.answer import WhatIf
from .levers.asking import what_if
from .replanning import replan
from .solving import solve
from .trade_offs import front

__all__ = ["Front", "WhatIf", "front", "load_front", "replan", "solve", "what_if"]
