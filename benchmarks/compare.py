"""Alternating rounds, and ratios with their spread."""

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


def timed(work: Callable[[], object], scale: float) -> Callable[[], float]:
    def measure() -> float:
        start = perf_counter()
        work()
        return (perf_counter() - start) * scale

    return measure


def spread(values: Sequence[float]) -> str:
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
    ratios = [first / second for first, second in zip(above, below, strict=True)]
    met = median(ratios) >= least and (not most or median(ratios) <= most)
    target = f'at least {least:g}' if least else f'at most {most:.3g}'
    verdict = f'; target {target}: {"met" if met else "MISSED"}' if least or most else ''
    print(f'  ratio, {title}: {spread(ratios)}{verdict}', flush=True)
