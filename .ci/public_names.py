"""Fail if a script under the given folders uses a name of d2dsim that is not public.

Users copy these scripts, and only public names are promised to keep working.
"""

import ast
import sys
from pathlib import Path
from types import ModuleType

import d2dsim


def is_public(dotted):
    """Whether each step from one of our modules is to a name that it exports."""
    holder = d2dsim
    for name in dotted.split(".")[1:]:
        if not isinstance(holder, ModuleType):
            break
        if name not in (dir(d2dsim) if holder is d2dsim else holder.__all__):
            return False
        holder = getattr(holder, name)
    return True


def private_uses(source):
    """The line and name of each."""
    nodes, imported, used = list(ast.walk(ast.parse(source))), {}, []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                imported[alias.asname or alias.name] = prefix + alias.name
                used.append((node.lineno, prefix + alias.name))
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, _, rest = (text := ast.unparse(node)).partition(".")
            if all(part.isidentifier() for part in text.split(".")):
                used.append((node.lineno, f"{imported.get(first, first)}.{rest}"))
            is_hidden = node.attr.startswith("_") and not node.attr.endswith("__")
            if is_hidden and ast.unparse(node.value) not in ("self", "cls"):
                yield node.lineno, text
    for line, dotted in used:
        if dotted.partition(".")[0] == "d2dsim" and not is_public(dotted):
            yield line, dotted


if __name__ == "__main__":
    faults = [
        f"{path}:{line}: {name} is not public"
        for folder in sys.argv[1:]
        for path in sorted(Path(folder).rglob("*.py"))
        for line, name in sorted(set(private_uses(path.read_text("utf-8"))))
    ]
    sys.exit("\n".join(faults) or None)
