"""The report of a sweep, or of a search for the best range."""

import math
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from d2dsim.report.page import render
from d2dsim.report.privacy import without_folders
from d2dsim.report.stored import read_json, understanding
from d2dsim.results import metrics
from d2dsim.results.summary_text import duration
from d2dsim.study.grid import describe
from d2dsim.text import protect, unprotect

MAX_RUNS_BYTES = 20_000_000

_RANGE, _WELFARE = "network.range_m", "delivered_welfare_per_user"
_COMPARED = (_WELFARE, "failure_rate", "termination_time_s", "messages_per_user")
_MOST_DIFFERENCES = 200
_SEARCH_OPTIONS = {
    "max_failure_rate": "--max-failure-rate",
    "max_termination_time_s": "--max-termination-time-s",
    "replications": "--replications",
}


def sweep_page(folder: Path) -> tuple[str, list[str]]:
    """The page, and what it had to leave out."""
    study = without_folders(read_json(folder / "sweep.json"))
    answer = read_json(path) if (path := folder / "best-range.json").exists() else None
    varied, notes = study["varied"], []
    summary = _shareable(folder / "summary.csv", varied)
    scenario = tomli_w.dumps(study["scenario"])
    files = {"summary.csv": _as_csv(summary)}
    baseline, differences = study.get("baseline"), None
    if baseline:
        differences = _shareable(folder / "differences.csv", [*varied, "baseline"])
        files["differences.csv"] = _as_csv(differences)
    if (folder / "runs.csv").stat().st_size <= MAX_RUNS_BYTES:
        files["runs.csv"] = _as_csv(_shareable(folder / "runs.csv", varied))
    else:
        notes.append(f"runs.csv is left out, as it is over {MAX_RUNS_BYTES / 1e6:g} MB.")

    with understanding(folder / "summary.csv"):
        keys = [_key(name, summary[name]) for name in varied]
        leading = [study["metric"], *study.get("own_metrics", ())]
        measured = _metrics(summary, leading)
    compared = None
    if differences is not None:
        with understanding(folder / "differences.csv"):
            compared = _comparison(differences, varied, leading)
    data: dict[str, Any] = {"files": files | {"scenario.toml": scenario}}
    marks = _estimated_best(answer) if answer else _best_tried(keys, measured)
    if measured:
        lone = {"name": "point", "caption": "Point", "values": ["the scenario"]}
        data["curves"] = {"keys": keys or [lone], "metrics": measured, "marks": marks}
    else:
        notes.append("No run has ended well, so there are no curves.")

    page = render(
        "sweep",
        data,
        name=folder.resolve().name,
        about=[
            f"varies {', '.join(varied) or 'nothing'}",
            f"{study['scenario']['network']['kind']} network",
            f"seed {study['scenario']['seed']}",
            f"run by d2dsim {study['version']}",
        ],
        leading=[*(_answer_cards(answer) if answer else ()), *_size_cards(study)],
        warnings=study["warnings"],
        notes=notes,
        is_search=answer is not None,
        has_curves=bool(measured),
        pins_defaults="saved" not in study["scenario"],
        marks=marks,
        compared=compared,
        baseline=describe(baseline or {}),
        tables=list(files),
        scenario=scenario,
        commands=[_command(study, keys, answer), "d2dsim report again"],
        inputs=", ".join(without_folders(list(study["inputs"]))),
    )
    return page, notes


def _shareable(path: Path, varied: list[str]) -> pd.DataFrame:
    """A table's cells as they are written, but for the folders of files."""
    with understanding(path):
        table = pd.read_csv(path, dtype=object, keep_default_na=False)
    for name in table:
        shown, seen = {}, Counter[str]()
        for cell in table[name].unique():
            short = without_folders(cell)
            short = cell if short == cell else protect(short)
            seen[short] += 1
            # Files of one name, from two folders, are still two points.
            shown[cell] = (
                f"{short} ({seen[short]})" if name in varied and seen[short] > 1 else short
            )
        table[name] = table[name].map(shown)
    return table


def _as_csv(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n")


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.Series([float(cell or "nan") for cell in cells], dtype=float)


def _key(name: str, cells: pd.Series) -> dict[str, Any]:
    written = [unprotect(cell) for cell in cells]
    numeric = pd.to_numeric(cells, errors="coerce").abs().lt(float("inf")).all()
    values = _numbers(cells).tolist() if numeric else written
    return {"name": name, "caption": name, "values": values, "written": written}


def _metrics(summary: pd.DataFrame, leading: list[str]) -> list[dict[str, Any]]:
    found = {}
    for name in (low.removesuffix("_ci_low") for low in summary if low.endswith("_ci_low")):
        centre = _numbers(summary[f"{name}_mean" if f"{name}_mean" in summary else name])
        if centre.notna().any():
            ends = {end: _numbers(summary[f"{name}_ci_{end}"]) for end in ("low", "high")}
            found[name] = {"name": name, "caption": metrics.label(name), "mean": centre} | ends
    names = dict.fromkeys([*leading, *metrics.in_order(found)])
    return [found[name] for name in names if name in found]


def _comparison(differences: pd.DataFrame, varied: list[str], leading: list[str]) -> dict[str, Any]:
    """The main differences as text. Each cell says whether its interval leaves 0 out."""
    shown = [m for m in _metrics(differences, leading) if m["name"] in (*leading, *_COMPARED)]
    rows = []
    for row in differences.index[:_MOST_DIFFERENCES]:
        keys = [unprotect(differences[key][row]) for key in (*varied, "replications")]
        cells = []
        for metric in shown:
            mean, low, high = (metric[part][row] for part in ("mean", "low", "high"))
            interval = "" if math.isnan(low) else f"{low:+.4g} to {high:+.4g}"
            cells.append(
                ("" if math.isnan(mean) else f"{mean:+.4g}", interval, low > 0 or high < 0)
            )
        rows.append((keys, cells))
    headings = [*varied, "Runs", *(metric["caption"] for metric in shown)]
    return {"headings": headings, "rows": rows, "more": len(differences) - len(rows)}


def _estimated_best(answer: dict[str, Any]) -> list[dict[str, Any]]:
    if (range_m := answer["range_m"]) is None:
        return []
    ends = {end: answer[f"range_m_ci_{end}"] for end in ("low", "high")}
    return [{"key": _RANGE, "x": range_m, "row": 0, "text": f"best range, {range_m:g} m"} | ends]


def _best_tried(keys: list[dict[str, Any]], measured: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """On each curve over the range, the point that delivers most."""
    points = pd.DataFrame({key["name"]: key["values"] for key in keys})
    welfare = next((metric["mean"] for metric in measured if metric["name"] == _WELFARE), None)
    if welfare is None or _RANGE not in points or points[_RANGE].dtype != float:
        return []
    others = [key for key in keys if key["name"] != _RANGE and len(set(key["values"])) > 1]
    curves = pd.Series(
        [", ".join(f"{k['name']} = {k['written'][row]}" for k in others) for row in points.index]
    )
    marks = []
    for curve, means in welfare.dropna().groupby(curves, sort=False):
        if len(means) > 1:
            row, tried_m = int(means.idxmax()), points[_RANGE][means.index]
            mark = {"key": _RANGE, "x": tried_m[row], "row": row, "curve": curve}
            mark["text"] = f"best range tried, {tried_m[row]:g} m"
            mark["at_edge"] = bool(tried_m[row] in (tried_m.min(), tried_m.max()))
            marks.append(mark | {"welfare": means[row]})
    return marks


def _answer_cards(answer: dict[str, Any]) -> list[tuple[str, str, str]]:
    if answer["range_m"] is None:
        return [("Best range", "none", "no range keeps to the limits")]

    def interval(name: str, unit: str) -> str:
        low, high = answer[f"{name}_ci_low"], answer[f"{name}_ci_high"]
        return "" if None in (low, high) else f"95% interval {low:.4g} to {high:.4g}{unit}"

    limit = answer["limited_by"]
    limited = f"; limited by {limit} at most {answer[f'max_{limit}']:g}" if limit else ""
    cards = [
        ("Best range", f"{answer['range_m']:g} m", interval("range_m", " m") + limited),
        ("Delivered welfare per user", f"{answer[_WELFARE]:.4g}", interval(_WELFARE, "")),
        ("Termination time", duration(answer["termination_time_s"]), "at that range"),
    ]
    if answer["failure_rate"] is not None:
        cards.append(("Failure rate", f"{answer['failure_rate']:.1%}", "of pairs, at that range"))
    return cards


def _size_cards(study: dict[str, Any]) -> list[tuple[str, str, str]]:
    missing = f"{study['missing']:,} more are missing" if study["missing"] else ""
    return [
        ("Points", f"{study['points']:,}", f"{study['replications']:,} runs at each"),
        ("Runs", f"{study['runs']:,}", missing),
    ]


def _command(
    study: dict[str, Any], keys: list[dict[str, Any]], answer: dict[str, Any] | None
) -> str:
    words = ["d2dsim", "best-range" if answer else "sweep", "scenario.toml"]
    if answer:
        for name, option in _SEARCH_OPTIONS.items():
            words += [] if answer[name] is None else [option, str(answer[name])]
    else:
        for key in keys:
            words += ["--vary", f"{key['name']}={','.join(dict.fromkeys(key['written']))}"]
        for key, cell in (study.get("baseline") or {}).items():
            words += ["--baseline", f"{key}={cell}"]
        words += ["--replications", str(study["replications"]), *["--optimum"] * study["optimum"]]
    return shlex.join([*words, "--out", "again"])
