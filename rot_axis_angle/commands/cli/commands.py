"""The commands of `rot_axis_angle`. Each imports only the optional packages that it needs."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import UserError
from ...settings.offline import OfflineStream
from ..export.staging import staged
from ..isolation.domain import isolated
from .streams import chosen_streams, names_streams

if TYPE_CHECKING:
    from ...bags.bag_pipeline import BagPipeline

Warn = Callable[[str], None]
STANDARD_OUTPUT = '-'


def demo(options: Namespace, warn: Warn) -> int:
    with isolated() as domain:
        from ..demo.comparison import run_demo, save_demo_picture

        if options.output is None:
            run_demo(domain)
            return 0
        with staged(_picture_path(options.output), force=options.force) as draft:
            save_demo_picture(run_demo(domain), draft)
    print(f'\nwrote {options.output}')
    return 0


def inspect(options: Namespace, warn: Warn) -> int:
    from ...bags.bag import open_bag
    from ..inspection.report import listing, parameter_file
    from ..inspection.survey import survey_bag, survey_streams

    topics = [flag.value for flag in options.given if flag.name == 'topic']
    streams = chosen_streams(options, warn) if names_streams(options) else []
    with ExitStack() as stack:
        bag = stack.enter_context(open_bag(options.bag, options.recover, warn))
        # The output is checked before the long pass through the bag.
        is_file = options.output not in (None, STANDARD_OUTPUT)
        draft = stack.enter_context(_staged(options)) if is_file else None
        survey = survey_streams(bag, streams, warn) if streams else survey_bag(bag, topics)
        if options.output == STANDARD_OUTPUT:
            print(parameter_file(survey), end='')
            return 0
        print(listing(survey))
        if draft:
            draft.write_text(parameter_file(survey), encoding='utf-8')
    if draft:
        print(f'wrote {options.output}')
    return 0


def convert(options: Namespace, warn: Warn) -> int:
    from ..export.csv_file import write_csv, write_rows

    if options.output == STANDARD_OUTPUT:
        with (
            _pipeline(options, chosen_streams(options, warn), warn) as pipeline,
            open(sys.stdout.fileno(), 'w', encoding='utf-8', newline='', closefd=False) as file,
        ):
            write_rows(pipeline, file)
        print(*pipeline.summaries.values(), sep='\n', file=sys.stderr)
        return 0
    suffix = Path(options.output).suffix
    if suffix.lower() == '.csv':
        return _write(options, warn, write_csv)
    if suffix[1:2].isalpha() and suffix not in ('.mcap', '.db3'):
        raise UserError(
            f'cannot write {suffix}; give a .csv, .mcap or .db3 file, or no suffix for a bag folder'
        )
    from ..export.bag_file import write_bag

    return _write(options, warn, write_bag)


def plot(options: Namespace, warn: Warn) -> int:
    from ..export.plot import write_plot

    _picture_path(options.output)
    return _write(options, warn, write_plot)


def replay(options: Namespace, warn: Warn) -> int:
    from ..export.verdict import write_junit
    from ..replay.expectation import DEFAULT_WITHIN, Expectation

    if options.within is not None and options.expect is None:
        raise UserError('--within needs --expect FILE.csv')
    within = DEFAULT_WITHIN if options.within is None else options.within
    expectation = options.expect and Expectation(options.expect, within)
    with isolated(options.domain_id), ExitStack() as stack:
        from ..replay import player

        chosen = chosen_streams(options, warn)
        streams = player.with_parents_as_streams(chosen)
        pipeline = stack.enter_context(_pipeline(options, streams, warn))
        report = _junit_draft(options, stack)
        verdicts = player.replay(
            pipeline,
            rate=options.rate,
            loops=options.loop,
            expectation=expectation,
            unlisted={each.settings.name for each in streams[len(chosen) :]},
        )
        if report:
            write_junit(verdicts, 'replay', report)
    failed = any(verdict.faults for verdict in verdicts)
    print(*pipeline.summaries.values(), *verdicts, 'FAIL' if failed else 'PASS', sep='\n')
    return int(failed)


def compare(options: Namespace, warn: Warn) -> int:
    from ...analysis.comparison import compare
    from ...bags.bag import open_bag
    from ..compare import report, series
    from ..export.verdict import Verdict, write_junit

    is_json = options.output and Path(options.output).suffix.lower() == '.json'
    if options.output and not is_json:
        _picture_path(options.output, '.json, .png or .svg')
    streams = chosen_streams(options, warn)
    with ExitStack() as stack:
        bag = stack.enter_context(open_bag(options.bag, options.recover, warn))
        draft = stack.enter_context(_staged(options)) if options.output else None
        junit = _junit_draft(options, stack)
        first, second = series.read_pair(bag, streams, warn)
        comparison = compare(first, second)
        lines = '\n'.join(report.describe(comparison.fit, first, second))
        line, has_failed = report.judge(comparison.fit, options.within, options.rotation_within)
        verdict = Verdict(f'{second.name} against {first.name}', lines, [line] * has_failed)
        if junit:
            write_junit([verdict], 'compare', junit)
        if draft and is_json:
            report.write_json(comparison.fit, draft)
        elif draft:
            report.write_picture(comparison, first, second, draft)
    print(lines, *[f'wrote {options.output}'] * bool(draft), line, sep='\n')
    return int(has_failed)


COMMANDS = {each.__name__: each for each in (demo, inspect, convert, plot, replay, compare)}


def _junit_draft(options: Namespace, stack: ExitStack) -> Path | None:
    from ..export.verdict import check_junit_path

    if not options.junit:
        return None
    check_junit_path(options.junit)
    return stack.enter_context(staged(options.junit, force=True, source=options.bag))


def _write(options: Namespace, warn: Warn, write: Callable[['BagPipeline', Path], None]) -> int:
    streams = chosen_streams(options, warn)
    with _pipeline(options, streams, warn) as pipeline, _staged(options) as draft:
        write(pipeline, draft)
    print(*pipeline.summaries.values(), f'wrote {options.output}', sep='\n')
    return 0


def _staged(options: Namespace) -> AbstractContextManager[Path]:
    return staged(Path(options.output), force=options.force, source=options.bag)


@contextmanager
def _pipeline(
    options: Namespace, streams: list[OfflineStream], warn: Warn
) -> Iterator['BagPipeline']:
    from ...bags.bag import open_bag
    from ...bags.bag_pipeline import BagPipeline, NoInput

    with open_bag(options.bag, options.recover, warn) as bag:
        try:
            pipeline = BagPipeline(bag, streams, warn)
        except NoInput as error:
            from ..inspection.report import listing
            from ..inspection.survey import survey_bag

            raise UserError(
                f'{error}; choose from what it holds:\n{listing(survey_bag(bag))}'
            ) from None
        yield pipeline


def _picture_path(output: str, forms: str = '.png or .svg') -> Path:
    if Path(output).suffix.lower() not in ('.png', '.svg'):
        raise UserError(f'cannot draw {output}; give a {forms} file')
    return Path(output)
