"""The manual is true: its examples run, its links lead somewhere, and it lists every key."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import d2dsim
from building import disk, run
from d2dsim.cli import app
from d2dsim.scenario.base import Table
from d2dsim.scenario.explain import walk
from d2dsim.scenario.starter import as_toml, meaning

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    str(p.relative_to(ROOT)): p for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
UNITS = {
    "m_per_s": "m/s", "bit_per_s": "bit/s", "per_s": "1/s", "ms": "ms", "s": "s", "hz": "Hz",
    "dbm": "dBm", "db": "dB", "w": "W", "bytes": "bytes", "slots": "slots", "m": "m",
    "us": "µs", "per_km2": "1/km²",
}  # fmt: skip


def text_of(page):
    return PAGES[page].read_text("utf-8")


def steps(page):
    """What a reader would do: write a file, run a `d2dsim` line, or add to one Python script."""
    script = ""
    for language, body in BLOCK.findall(text_of(page)):
        first, _, rest = body.partition("\n")
        if first.startswith("# file: "):
            yield "write", first.removeprefix("# file: "), rest
        elif language == "python":
            script += body
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                if line.startswith("d2dsim "):
                    yield "run", line, None
    if script:
        yield "write", "page.py", script
        yield "run", "python page.py", None


@pytest.mark.parametrize("page", [page for page in PAGES if list(steps(page))])
def test_the_examples_run(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    for action, what, content in steps(page):
        if action == "write":
            (tmp_path / what).write_text(content, "utf-8")
        else:
            options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
            done = subprocess.run(what, shell=True, check=False, **options)
            assert done.returncode == 0, f"{what}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))
    ):
        file = PAGES[page].parent / target if target else PAGES[page]
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert not [
        page for page in PAGES if page != "README.md" and f"({page})" not in text_of("README.md")
    ]


def key_rows():
    """The scenario reference's rows, as the schema would write them."""
    for dotted, table, name in walk(d2dsim.Scenario):
        field = table.model_fields[name]
        if field.description and dotted.count(".") < 2:
            units = [unit for end, unit in UNITS.items() if name.endswith(f"_{end}")]
            unit = units[0] if units and name != "nakagami_m" else ""
            default = "" if field.default is None else f"`{as_toml(field.default)}`"
            yield f"| `{dotted}` | {unit} | {default} | {meaning(table, name)} |"
        else:
            assert field.description or field.default is None or isinstance(field.default, Table)


def test_the_scenario_reference_is_the_schema():
    rows = re.findall(r"(?m)^\| `[\w.]+` \|.*\|.*\|.*\|$", text_of("docs/reference/scenario.md"))
    assert rows == list(key_rows())


def test_the_results_reference_names_every_field_and_column():
    keys = {"rounds.count": 2, "rounds.mean_stay_s": 9, "discovery": {}, "market": {}}
    result = run(disk(50) | keys, optimum=True, trace=True)
    names = [*result.summary, *result.users, *result.links, *result.pairs, *result.trace]
    assert not [name for name in names if f"`{name}`" not in text_of("docs/reference/results.md")]


def test_the_command_reference_names_every_flag_and_export():
    text = text_of("docs/reference/commands.md")
    for name, command in get_command(app).commands.items():
        (usage,) = re.findall(rf"(?ms)^d2dsim {name} .*?(?=^\S)", text)
        flags = {flag for param in command.params for flag in param.opts if flag.startswith("--")}
        assert flags == set(re.findall(r"--[\w-]+", usage)), name
    assert not [name for name in d2dsim.__all__ if f"`{name}" not in text]
