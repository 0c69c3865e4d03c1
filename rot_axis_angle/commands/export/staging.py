"""Writes an output so that it appears whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.errors import UserError

_BAG_METADATA = 'metadata.yaml'
_BAG_SUFFIXES = ('.mcap', '.db3', '.zstd')


@contextmanager
def staged(output: Path, *, force: bool, source: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path with the output's name, and move it into place on success.

    `force` allows replacing a file or a bag, but never the input bag `source` or a folder of other
    files. An output that is not allowed raises UserError before anything is written.
    """
    target = output.resolve()
    if source is not None and _would_change(source.resolve(), target):
        raise UserError(f'writing {output} would change the input; choose another output')
    _check_output(output, target, force)
    try:
        # Beside the target, the draft is on the same file system, and a rename can move it.
        scratch = TemporaryDirectory(prefix='.rot_axis_angle-', dir=target.parent)
    except OSError as error:
        raise UserError(f'cannot write {output}: {error.strerror}; choose another output') from None
    with scratch:
        draft = Path(scratch.name, output.name or target.name)  # the path . has no name
        yield draft
        _replace(target, draft)


def _would_change(source: Path, target: Path) -> bool:
    """Tell whether writing `target` would replace the input bag, or add a file to it."""
    if source.is_relative_to(target):
        return True
    is_part_of_bag_folder = (source.parent / _BAG_METADATA).exists()
    bag = source.parent if is_part_of_bag_folder else source
    # A CSV file or a picture may go in the bag's folder, but a storage file would join the bag.
    return bag.is_dir() and target.parent == bag and _belongs_to_bag(target)


def _check_output(output: Path, target: Path, force: bool) -> None:
    """`output` is the path as the user gave it, and `target` is where its links lead."""
    if output.exists() and not (output.is_file() or output.is_dir()):
        raise UserError(f'{output} is a device or a pipe; give the name of a file')
    if target.exists() and not force:
        raise UserError(f'{output} exists; add --force to replace it')
    if target.is_dir() and not _holds_one_bag_at_most(target):
        raise UserError(f'{output} is a folder of other files; choose another output')
    if not target.parent.is_dir():
        raise UserError(f'the folder {output.parent} does not exist; create it first')


def _replace(target: Path, draft: Path) -> None:
    """Move the draft to the target. If that fails, the old target stays."""
    # With a folder on either side this takes two steps, and Ctrl-C may come between them.
    old = draft.with_name(f'{draft.name}.replaced')
    try:
        if target.exists() and (target.is_dir() or draft.is_dir()):
            target.rename(old)
        draft.replace(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)


def _holds_one_bag_at_most(folder: Path) -> bool:
    files = list(folder.iterdir())
    if not files:
        return True
    return folder / _BAG_METADATA in files and all(_belongs_to_bag(file) for file in files)


def _belongs_to_bag(path: Path) -> bool:
    return path.name == _BAG_METADATA or path.suffix in _BAG_SUFFIXES
