"""Measures rivals in alternating rounds, and prints figures and ratios with their spread."""

from collections.abc import Callable, Mapping, Sequence
from statistics import median
from time import perf_counter
from typing import TypeVar

Result = TypeVar('Result')


def alternate(work: Mapping[str, Callable[[], Result]], rounds: int) -> dict[str, list[Result]]:
    """Run each in turn, so that a change in the machine's speed falls on all alike."""
    results: dict[str, list[Result]] = {name: [] for name in work}
    for _ in range(rounds):
        for name, measure in work.items():
            results[name].append(measure())
    return results


def figures(results: Mapping[str, Sequence[object]], field: str) -> dict[str, list[float]]:
    """Take one field of the records that `alternate` has collected."""
    return {name: [getattr(run, field) for run in runs] for name, runs in results.items()}


def timed(work: Callable[[], object], scale: float) -> Callable[[], float]:
    """Return a function that does the work, and gives the seconds that it took times `scale`."""

    def measure() -> float:
        start = perf_counter()
        work()
        return (perf_counter() - start) * scale

    return measure


def spread(values: Sequence[float]) -> str:
    """Give the median, and the range if there are several values."""
    digits = '.0f' if median(values) >= 100 else '.3g'
    if len(values) == 1:
        return f'{values[0]:{digits}}'
    return f'{median(values):{digits}} ({min(values):{digits}} to {max(values):{digits}})'


def show(title: str, results: Mapping[str, Sequence[float]]) -> None:
    print(title)
    for name, values in results.items():
        print(f'  {name:<32}{spread(values)}', flush=True)


def show_ratio(
    title: str, above: Sequence[float], below: Sequence[float], least: float = 0, most: float = 0
) -> None:
    """Print the ratio of each round's figures, and whether its median meets any target."""
    ratios = [first / second for first, second in zip(above, below, strict=True)]
    line = f'  ratio, {title}: {spread(ratios)}'
    if least:
        line += f'; target at least {least:g}: {_outcome(median(ratios) >= least)}'
    if most:
        line += f'; target at most {most:.3g}: {_outcome(median(ratios) <= most)}'
    print(line, flush=True)


def _outcome(is_met: bool) -> str:
    return 'met' if is_met else 'MISSED'
