"""The commands of `rot_axis_angle`. Each takes the parsed options, and returns the exit code.

Each imports only the optional packages that it needs. Each checks its outputs before the long pass
through the bag, and writes to a draft that `staged` moves into place at the end.
"""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import UserError
from ...settings.offline import OfflineStream
from ..export.staging import staged
from ..isolation.domain import isolated
from .streams import chosen_streams, names_inputs, names_streams, settings_for_search

if TYPE_CHECKING:
    from ...bags.bag import Bag
    from ...bags.bag_pipeline import BagPipeline

Warn = Callable[[str], None]
STANDARD_OUTPUT = '-'
_SUCCESS = 0
_FAILED_CHECK = 1


def demo(options: Namespace, warn: Warn) -> int:
    """Send simulated sensors through the real node. Draw the result, and save the sensors' bag."""
    if options.output:
        _check_picture_suffix(options.output)
    if options.bag:
        _check_bag_suffix(options.bag, allowed='.mcap or .db3')
    with (
        isolated() as domain,
        _staged_if_given(options.output, options.force) as picture,
        _staged_if_given(options.bag, options.force) as bag,
    ):
        from ..demo.comparison import run_demo, save_demo_picture
        from ..demo.sensor_bag import write_sensor_bag

        if bag:
            write_sensor_bag(bag)
        results = run_demo(domain)
        if picture:
            save_demo_picture(results, picture)
    if written := [name for name in (options.output, options.bag) if name]:
        print(f'\nwrote {" and ".join(written)}')
    return _SUCCESS


def inspect(options: Namespace, warn: Warn) -> int:
    """List a bag's rotations with the settings that suit them, and with -o write those to a file.

    The survey finds the rotations and analyses their motion. The report only words it.
    """
    from ..inspection.report import listing, parameter_file
    from ..inspection.survey import survey_bag, survey_streams

    streams = chosen_streams(options, warn) if names_streams(options) else []
    writes_file = options.output not in (None, STANDARD_OUTPUT)
    with (
        _open_bag(options, warn) as bag,
        _staged_output(options) if writes_file else nullcontext() as draft,
    ):
        # Flags that name no input apply to the node's default topics, or else to all rotations.
        has_default_topic = any(each.topics[0] in bag.topics for each in streams)
        if streams and not (names_inputs(options) or has_default_topic):
            survey = survey_bag(bag, given=settings_for_search(options))
        elif streams:
            survey = survey_streams(bag, streams, warn)
        else:
            topics = [flag.value for flag in options.given if flag.name == 'topic']
            survey = survey_bag(bag, topics)

        if options.output == STANDARD_OUTPUT:
            print(parameter_file(survey), end='')
        else:
            print(listing(survey))
        if draft:
            draft.write_text(parameter_file(survey), encoding='utf-8')
    if writes_file:
        print(f'wrote {options.output}')
    return _SUCCESS


def convert(options: Namespace, warn: Warn) -> int:
    """Convert a bag to CSV or to a new bag, as the output's suffix says."""
    from ..export.csv_file import write_csv

    if options.output == STANDARD_OUTPUT:
        _print_csv(options, warn)
    elif Path(options.output).suffix.lower() == '.csv':
        _write_output(options, warn, write_csv)
    else:
        from ..export.bag_file import write_bag

        _check_bag_suffix(options.output, allowed='.csv, .mcap or .db3')
        _write_output(options, warn, write_bag)
    return _SUCCESS


def plot(options: Namespace, warn: Warn) -> int:
    """Draw a bag's streams beside what a converter with no memory gives."""
    from ..export.plot import write_plot

    _check_picture_suffix(options.output)
    _write_output(options, warn, write_plot)
    return _SUCCESS


def replay(options: Namespace, warn: Warn) -> int:
    """Play a bag to the real node, and check its outputs against the offline result."""
    from ..export.verdict import write_junit
    from ..replay.expectation import DEFAULT_WITHIN, Expectation

    expectation = None
    if options.expect is not None:
        within = DEFAULT_WITHIN if options.within is None else options.within
        expectation = Expectation(options.expect, within)
    elif options.within is not None:
        raise UserError('--within needs --expect FILE.csv')

    with isolated(options.domain_id):
        from ..replay import player

        chosen = chosen_streams(options, warn)
        streams = player.with_parents_as_streams(chosen)
        added_parents = streams[len(chosen) :]
        with _open_pipeline(options, streams, warn) as pipeline, _staged_junit(options) as junit:
            verdicts = player.replay(
                pipeline,
                rate=options.rate,
                loops=options.loop,
                expectation=expectation,
                unlisted={parent.settings.name for parent in added_parents},
            )
            if junit:
                write_junit(verdicts, 'replay', junit)

    has_failed = any(verdict.faults for verdict in verdicts)
    print(*pipeline.summaries.values(), *verdicts, sep='\n')
    print('FAIL' if has_failed else 'PASS')
    return _FAILED_CHECK if has_failed else _SUCCESS


def compare(options: Namespace, warn: Warn) -> int:
    """Fit the second of two streams to the first, and check what remains against the limits."""
    from ...analysis.compare_sensors.comparison import compare as compare_series
    from ..compare import report
    from ..compare.series import read_pair
    from ..export.verdict import Verdict, write_junit

    writes_file = bool(options.output)
    writes_json = writes_file and Path(options.output).suffix.lower() == '.json'
    if writes_file and not writes_json:
        _check_picture_suffix(options.output, allowed='.json, .png or .svg')
    streams = chosen_streams(options, warn)
    with (
        _open_bag(options, warn) as bag,
        _staged_output(options) if writes_file else nullcontext() as draft,
        _staged_junit(options) as junit,
    ):
        first, second = read_pair(bag, streams, warn)
        comparison = compare_series(first, second)
        description = '\n'.join(report.describe(comparison.fit, first, second))
        judgement = report.judge(
            comparison.fit, (first, second), options.within, options.rotation_within
        )

        if junit:
            faults = [judgement.line] if judgement.has_failed else []
            title = f'{second.series.name} against {first.series.name}'
            verdict = Verdict(title, description, faults)
            write_junit([verdict], 'compare', junit)
        if draft and writes_json:
            report.write_json(comparison.fit, draft)
        elif draft:
            report.write_picture(comparison, first.series, second.series, draft)

    print(description)
    if writes_file:
        print(f'wrote {options.output}')
    print(judgement.line)
    return _FAILED_CHECK if judgement.has_failed else _SUCCESS


COMMANDS = {
    'demo': demo,
    'inspect': inspect,
    'convert': convert,
    'plot': plot,
    'replay': replay,
    'compare': compare,
}


def _write_output(
    options: Namespace, warn: Warn, write: Callable[['BagPipeline', Path], None]
) -> None:
    """Let `write` run the chosen streams into the output, and print a summary of each."""
    streams = chosen_streams(options, warn)
    with _open_pipeline(options, streams, warn) as pipeline, _staged_output(options) as draft:
        write(pipeline, draft)
    print(*pipeline.summaries.values(), sep='\n')
    print(f'wrote {options.output}')


def _print_csv(options: Namespace, warn: Warn) -> None:
    """Write the CSV to standard output, in UTF-8 in any locale, and the summaries to stderr."""
    from ..export.csv_file import write_rows

    streams = chosen_streams(options, warn)
    with (
        _open_pipeline(options, streams, warn) as pipeline,
        open(sys.stdout.fileno(), 'w', encoding='utf-8', newline='', closefd=False) as file,
    ):
        write_rows(pipeline, file)
    print(*pipeline.summaries.values(), sep='\n', file=sys.stderr)


def _open_bag(options: Namespace, warn: Warn) -> AbstractContextManager['Bag']:
    from ...bags.bag import open_bag

    return open_bag(options.bag, options.recover, warn, options.definitions)


@contextmanager
def _open_pipeline(
    options: Namespace, streams: list[OfflineStream], warn: Warn
) -> Iterator['BagPipeline']:
    """Wire the streams to the bag. If it has none of their topics, the error lists what it has."""
    from ...bags.bag_pipeline import BagPipeline, NoInput

    with _open_bag(options, warn) as bag:
        try:
            pipeline = BagPipeline(bag, streams, warn)
        except NoInput as error:
            from ..inspection.report import listing
            from ..inspection.survey import survey_bag

            contents = listing(survey_bag(bag))
            raise UserError(f'{error}; choose from what it holds:\n{contents}') from None
        yield pipeline


def _staged_output(options: Namespace) -> AbstractContextManager[Path]:
    return staged(Path(options.output), force=options.force, source=options.bag)


def _staged_if_given(output: str | None, force: bool) -> AbstractContextManager[Path | None]:
    return staged(Path(output), force=force) if output else nullcontext()


def _staged_junit(options: Namespace) -> AbstractContextManager[Path | None]:
    """Give the draft of the JUnit report, or None without --junit."""
    from ..export.verdict import check_junit_path

    if options.junit is None:
        return nullcontext()
    check_junit_path(options.junit)
    return staged(options.junit, force=True, source=options.bag)


def _check_bag_suffix(output: str, allowed: str) -> None:
    suffix = Path(output).suffix
    is_file_type = suffix[1:2].isalpha()  # unlike the .2 of a folder named run_1.2
    if is_file_type and suffix not in ('.mcap', '.db3'):
        raise UserError(
            f'cannot write {suffix}; give a {allowed} file, or no suffix for a bag folder'
        )


def _check_picture_suffix(output: str, allowed: str = '.png or .svg') -> None:
    if Path(output).suffix.lower() not in ('.png', '.svg'):
        raise UserError(f'cannot draw {output}; give a {allowed} file')
