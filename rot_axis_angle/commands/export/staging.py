"""Writes an output so that it appears whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.errors import UserError

_BAG_SUFFIXES = ('.mcap', '.db3', '.zstd')


@contextmanager
def staged(output: Path, *, force: bool, source: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path with the output's name, and move it into place on success."""
    target = output.resolve()
    if source is not None:
        _protect(source.resolve(), target, output)
    if output.exists() and not (output.is_file() or output.is_dir()):
        raise UserError(f'{output} is a device or a pipe; give the name of a file')
    if target.exists() and not force:
        raise UserError(f'{output} exists; add --force to replace it')
    if target.is_dir() and not _holds_one_bag_at_most(target):
        raise UserError(f'{output} is a folder of other files; choose another output')
    if not target.parent.is_dir():
        raise UserError(f'the folder {output.parent} does not exist; create it first')
    try:
        scratch = TemporaryDirectory(prefix='.rot_axis_angle-', dir=target.parent)
    except OSError as error:
        raise UserError(f'cannot write {output}: {error.strerror}; choose another output') from None
    with scratch:
        draft = Path(scratch.name, output.name or target.name)
        yield draft
        _replace(target, draft)


def _replace(target: Path, draft: Path) -> None:
    # With a folder on either side this takes two steps, and Ctrl-C may come between them.
    old = draft.with_name(f'{draft.name}.replaced')
    try:
        if target.exists() and (target.is_dir() or draft.is_dir()):
            target.rename(old)
        draft.replace(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)


def _protect(source: Path, target: Path, output: Path) -> None:
    bag = source.parent if (source.parent / 'metadata.yaml').exists() else source
    # A CSV file or a picture may go in the bag's folder, but a storage file would join the bag.
    joins_bag = bag.is_dir() and target.parent == bag and _belongs_to_bag(target)
    if source.is_relative_to(target) or joins_bag:
        raise UserError(f'writing {output} would change the input; choose another output')


def _holds_one_bag_at_most(folder: Path) -> bool:
    files = list(folder.iterdir())
    return not files or (folder / 'metadata.yaml' in files and all(map(_belongs_to_bag, files)))


def _belongs_to_bag(path: Path) -> bool:
    return path.name == 'metadata.yaml' or path.suffix in _BAG_SUFFIXES
