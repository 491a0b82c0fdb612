"""The references of the commands and of the Python API, written from the code."""

import inspect
import re
from functools import cached_property

import typer

import mapfit
from mapfit.cli.app import app
from mapfit.cli.commands import COMMANDS, heading

NOTE = "<!-- Written by `make docs`. -->"
INTRO = """`mapfit COMMAND --help` prints the same. Results go to standard output, and notes and
warnings to standard error. Bad input ends with the exit code 2."""
SHARED = ("The method two-phase", "The queue", "Reading a trace")
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):$", re.M)


def commands():
    group, shared = typer.main.get_command(app), {}
    lines = ["# Commands", NOTE, INTRO]
    for purpose, functions in COMMANDS.items():
        lines.append(f"## {purpose}")
        for command in (group.commands[function.__name__] for function in functions):
            sections = {}
            for parameter in command.params:
                if not getattr(parameter, "hidden", False):
                    sections.setdefault(heading(parameter), []).append(parameter)
            lines += [f"### mapfit {command.name}", inspect.cleandoc(command.help)]
            lines.append(f"```text\n{command.epilog}\n```")
            lines.append(_table([*sections.get("Arguments", ()), *sections.get("Options", ())]))
            if further := [name for name in SHARED if name in sections]:
                links = (f"[{name.lower()}](#{name.lower().replace(' ', '-')})" for name in further)
                lines.append(f"It also takes the options for {' and for '.join(links)}.")
                shared |= {name: sections[name] for name in further}
    for name in SHARED:
        lines += [f"## {name}", _table(shared[name])]
    return "\n\n".join(lines) + "\n"


def _table(parameters):
    rows = ["| Argument or option | Meaning | Default |", "|---|---|---|"]
    for p in parameters:
        is_option = p.param_type_name == "option"
        name = ", ".join([*p.opts, *p.secondary_opts]) if is_option else p.metavar or p.name
        text, _, default = (p.help or "").partition("  [default: ")
        plain = "" if p.default is None or p.default is False else f"`{p.default}`"
        cells = [
            f"`{name}`",
            text,
            "required" if p.required else default.removesuffix("]") or plain,
        ]
        rows.append("| " + " | ".join(_escaped(cell) for cell in cells) + " |")
    return "\n".join(rows)


def _escaped(text):
    return text.replace("|", r"\|").replace("<", r"\<")


def api():
    names = sorted(set(mapfit.__all__) - {"__version__"}, key=lambda name: (name.lower(), name))
    lines = ["# Python reference", NOTE, "[The library](api.md) groups these names by purpose."]
    lines.append(", ".join(_link(name) for name in names) + ".")
    for name in names:
        value = getattr(mapfit, name)
        lines.append(f"## {'class ' * inspect.isclass(value)}{name}")
        if not (inspect.isclass(value) and issubclass(value, BaseException)):
            lines.append(f"```text\n{_call(name, value)}\n```")
        lines.append(_markdown(inspect.cleandoc(value.__doc__)))
        if inspect.isclass(value):
            lines += _members(value)
    return "\n\n".join(lines) + "\n"


def _link(name):
    return f"[{name}](#{'class-' * inspect.isclass(getattr(mapfit, name))}{name.lower()})"


def _call(name, function, width=96):
    """Without the types, whose spelling depends on the libraries' versions."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty)
        for p in signature.parameters.values()
        if p.name not in ("self", "cls")
    ]
    text = name + str(inspect.Signature(bare))
    return text if len(text) <= width else re.sub(r"(.{70,}?,) (?=\w+=|\*)", "\\1\n    ", text)


def _members(kind):
    parents = [_link(b.__name__) for b in kind.__bases__ if b.__name__ in mapfit.__all__]
    own = (
        {}
        if parents
        else {
            k: v
            for base in kind.__bases__
            if base.__module__.startswith("mapfit.")
            for k, v in vars(base).items()
        }
    )
    items = []
    for name, member in (own | dict(vars(kind))).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            title = name
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            title = _call(name, getattr(kind, name), width=999)
        else:
            continue
        summary = " ".join((inspect.getdoc(getattr(kind, name)) or "").partition("\n\n")[0].split())
        items.append(f"- `{title}`{': ' * bool(summary)}{summary}")
    inherited = [f"It also has all that {parents[0]} has."] if parents else []
    return [*inherited, *["\n".join(items)] * bool(items)]


def _markdown(docstring):
    """The sections of Google's style become lists."""
    prose, *sections = _SECTION.split(docstring)
    parts = [prose.strip()] * bool(prose.strip())
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        body = inspect.cleandoc("\n" + body)
        if title == "Returns":
            parts.append(f"**Returns.** {body}")
            continue
        items = (" ".join(item.split()) for item in re.split(r"\n(?=\S)", body))
        listed = "\n".join(re.sub(r"^([\w, ]+):", r"- `\1`:", item) for item in items)
        parts += [f"**{title.replace('Args', 'Arguments')}**", listed]
    return "\n\n".join(parts)
