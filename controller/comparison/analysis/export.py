"""The text of a comparison's data.csv, curves.csv, summary.csv and summary.json."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from controller.comparison.analysis.confidence_intervals import CONFIDENCE, Estimate
from controller.comparison.analysis.summary import Comparison, Series, series_columns
from controller.comparison.jobs import Job, JobFailure
from controller.comparison.manifest import Manifest
from controller.results.csv_tables import csv_text
from controller.results.metrics import METRICS, MetricKey
from topologies.scenario.program_folder import with_relative_folder

_KEY_COLUMNS = (*MetricKey._fields, "unit")
_ESTIMATE_COLUMNS = ("seeds", "mean", "ci95_low", "ci95_high")


def data_csv(comparison: Comparison) -> str:
    columns = (*comparison.columns, "seed", "slot", "users", *_KEY_COLUMNS, "value", "weight")
    return csv_text(columns, data_rows(comparison))


def data_rows(comparison: Comparison) -> Iterator[dict[str, object]]:
    """A row for each series, seed, slot and metric."""
    names = _series_cells(comparison)
    for o in comparison.observations:
        run = {"seed": o.seed, "slot": o.slot, "users": o.users}
        yield names[o.series] | run | _key_cells(o.key) | {"value": o.value, "weight": o.weight}


def curves_csv(comparison: Comparison) -> str:
    columns = (*comparison.columns, "slot", *_KEY_COLUMNS, *_ESTIMATE_COLUMNS)
    return csv_text(columns, curve_rows(comparison))


def curve_rows(comparison: Comparison) -> Iterator[dict[str, object]]:
    """A row for each series, slot and metric, averaged over seeds."""
    for name, cells in _series_cells(comparison).items():
        for key in comparison.keys:
            for slot, value in comparison.curve(name, key).items():
                yield {**cells, "slot": slot, **_key_cells(key), **_estimate_cells(value)}


def summary_csv(comparison: Comparison) -> str:
    """A row for each series and metric, over whole runs and averaged over seeds."""
    columns = (*comparison.columns, *_KEY_COLUMNS, "over_slots", *_ESTIMATE_COLUMNS)
    return csv_text(columns, summary_rows(comparison))


def summary_json(
    manifest: Manifest,
    comparison: Comparison | None,
    failures: Mapping[Job, JobFailure],
    base: Path,
) -> str:
    """The summary with its settings, runs and failures. `comparison` is None without runs.

    `base` is the folder of the file that will hold it.
    """
    finished = comparison.runs if comparison else {}
    columns = series_columns(manifest.jobs)

    def cells(job: Job) -> dict[str, object]:
        return Series.of(job).cells(columns) | {"seed": job.seed}

    document = {
        "version": 1,
        "scenario": with_relative_folder(manifest.scenario, base).model_dump(mode="json"),
        "options": asdict(manifest.options)
        | dict(manifest.params)
        | ({"on_time": manifest.on_time} if manifest.on_time else {}),
        **({"varied": manifest.varied_paths} if manifest.sweep else {}),
        "confidence": CONFIDENCE,
        "runs": [cells(job) | {"folder": f"runs/{job.name}"} for job in finished],
        "failures": [
            cells(job) | {"kind": failure.kind, "message": failure.message}
            for job, failure in failures.items()
        ],
        "caveats": comparison.caveats() if comparison else [],
        "summary": list(summary_rows(comparison)) if comparison else [],
    }
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def summary_rows(comparison: Comparison) -> Iterator[dict[str, object]]:
    for name, cells in _series_cells(comparison).items():
        for key in comparison.keys:
            if value := comparison.overall(name, key):
                rule = {"over_slots": METRICS[key.metric].over_slots}
                yield {**cells, **_key_cells(key), **rule, **_estimate_cells(value)}


def _series_cells(comparison: Comparison) -> dict[str, dict[str, object]]:
    return {name: each.cells(comparison.columns) for name, each in comparison.series.items()}


def _key_cells(key: MetricKey) -> dict[str, object]:
    return {**key._asdict(), "unit": METRICS[key.metric].unit}


def _estimate_cells(value: Estimate) -> dict[str, object]:
    cells = value.seeds, value.mean, value.low, value.high
    return dict(zip(_ESTIMATE_COLUMNS, cells, strict=True))
