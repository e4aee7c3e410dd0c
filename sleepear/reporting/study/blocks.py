"""The comparisons in a study's metrics."""

from typing import Any


def blocks_of(metrics: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Those that have a reference, by name. The main one lies at the top of the metrics."""
    every = {"main": metrics, **metrics["blocks"]}
    return {name: block for name, block in every.items() if block["reference"]}
