"""The public surface as plain data: names, their arguments and members, and the commands' flags.

`python tests/surface.py` prints that of the checkout in the working folder.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import sys

import click

PACKAGES = ("aco", "carseq", "cp", "hybrid", "instances", "workbench")


def arguments(function):
    """Each as its name, how it is passed, and its default if it has one."""
    return [
        [p.name, p.kind.name.lower(), *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def is_ours(value):
    return value.__module__.partition(".")[0] in PACKAGES


def described(name, value):
    """An entry for the name, and one for each of its members or keys."""
    takes_arguments = inspect.isfunction(value) or (
        inspect.isclass(value) and any(map(inspect.isfunction, (value.__init__, value.__new__)))
    )
    yield name, arguments(value) if takes_arguments else None
    if inspect.isclass(value):
        for member in members(value):
            found = getattr(value, member, None)
            yield f"{name}.{member}", arguments(found) if inspect.isfunction(found) else None
    elif isinstance(value, dict):
        yield from ((f"{name}[{key}]", None) for key in value)


def python_names():
    names = {}
    for root in map(importlib.import_module, PACKAGES):
        below = pkgutil.walk_packages(root.__path__, f"{root.__name__}.")
        for package in (root, *(importlib.import_module(m.name) for m in below if m.ispkg)):
            for name in getattr(package, "__all__", ()):
                names.update(described(f"{package.__name__}.{name}", getattr(package, name)))
    return names


def keywords():
    """Those that functions take as `**settings` and `**parameters`."""
    from aco import VARIANTS
    from carseq.formats.settings import Settings

    settings = [field.name for field in dataclasses.fields(Settings)]
    return {"settings": settings, **{name: list(v.parameters) for name, v in VARIANTS.items()}}


def flags():
    from workbench.commands.group import carseq

    found = {}
    for name, command in {"": carseq, **carseq.commands}.items():
        command.get_params(click.Context(command))
        positional = [p for p in command.params if isinstance(p, click.Argument)]
        for parameter in command.params:
            facts = {
                "required": parameter.required,
                "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
                "repeats": parameter.multiple,
                "choices": list(getattr(parameter.type, "choices", ())),
            }
            is_positional = parameter in positional
            for flag in [f"#{positional.index(parameter)}"] if is_positional else parameter.opts:
                found[f"{name} {flag}".strip()] = facts
    return found


def surface():
    return {"names": python_names(), "keywords": keywords(), "flags": flags()}


if __name__ == "__main__":
    sys.path.insert(0, "")
    sections = (
        f'"{title}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for title, rows in surface().items()
    )
    sys.stdout.write("{" + ",\n".join(sections) + "}\n")
