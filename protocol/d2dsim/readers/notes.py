"""What a reader has to say about one source: errors, warnings and the account of what it read."""

from dataclasses import dataclass, field
from typing import Any

from d2dsim.errors import InputError


def quote(text: str, most: int = 50) -> str:
    """Show a user's text in a message: short, on one line, and without control characters."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass
class Notes:
    """`name` is a file's base name, so that results do not depend on where the file is."""

    name: str
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    formats: str = ""  # a sentence that lists those that are read

    def error(self, problem: str, place: str | None = None) -> InputError:
        """The error to raise for a problem with the source, or with one place in it."""
        return InputError(f"{self.name}{f', {place}' if place else ''}: {problem}")

    def warn(self, message: str) -> None:
        """Record a warning."""
        self.warnings.append(f"{self.name}: {message}")

    def warn_of(self, rule: str, count: int, first: str) -> None:
        """Record that a rule was applied, how often, and where first."""
        self.warn(f"{rule} ({first})." if count == 1 else f"{rule} ({count:,}, first: {first}).")

    def describe(self) -> dict[str, Any]:
        """The facts, and `text`, which says them in two sentences."""
        facts = self.facts
        size = counted(facts["rows"], "row")
        if "nodes" in facts:
            size = f"{counted(facts['nodes'], 'node')} and {counted(facts['rows'], 'edge')}"
        text = f"Read {size} from {self.name}"
        if facts.get("header_row", 1) > 1:
            text += f", below the header in row {facts['header_row']}"
        if columns := facts.setdefault("columns", {}):
            text += ": " + ", ".join(
                f"{role} = {quote(name) if isinstance(name, str) else f'column {name}'}"
                for role, name in columns.items()
            )
        if unread := facts.get("unread"):
            more = unread["count"] - len(unread["first"])
            text += "; not read: " + ", ".join(map(quote, unread["first"]))
            text += f" and {more:,} more" if more else ""
        found = [counted(facts["users"], "user")]
        if facts.setdefault("extent_m", None):
            width, height = (f"{m:,.0f}" if m >= 100 else f"{m:.3g}" for m in facts["extent_m"])
            found[0] += f" over {width} m by {height} m"
        if "links" in facts:
            found.append(f"{counted(facts['links'], 'link')} listed")
        if "distance_range_m" in facts:
            found[-1] += ", {:.6g} to {:.6g} m long".format(*facts["distance_range_m"])
        found += [counted(facts[f"{n}s"], n) for n in ("building", "storey") if f"{n}s" in facts]
        if "time_span" in facts:
            first, last = facts["time_span"]
            found.append(f"{counted(facts['snapshots'], 'snapshot')} from {first} to {last}")
        found += [f"{what} in {unit}" for what, unit in facts.setdefault("units", {}).items()]
        return facts | {"text": f"{text}. {'; '.join(found)}."}
