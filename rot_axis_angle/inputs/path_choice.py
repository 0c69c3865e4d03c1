"""Completes the `field` setting to the paths of the rotation's numbers."""

from ..core.errors import UserError
from ..core.formats import FORMATS, MATRIX_SIZES
from ..messages.description import FieldType
from ..settings.table import StreamSettings
from .field_path import FieldPath, parse_paths
from .multi_array import is_multi_array
from .numbers import number_reader
from .rotation_search import is_quaternion, is_vector, rotation_paths


def paths_to_rotation(message_type: FieldType, settings: StreamSettings) -> list[FieldPath]:
    """Return the paths that a stream reads in a type, or raise UserError.

    `field` may stop early if only one rotation lies beyond it. In an Odometry, both '' and 'pose'
    become pose.pose.orientation. There are several paths only if `field` lists several.
    """
    text = settings.field.strip()
    try:
        paths = parse_paths(text, message_type, settings.ignore_covariance)
    except UserError as error:
        raise path_error(str(error), message_type, settings) from None
    path = paths[0]
    part = path.target
    if len(paths) > 1 or path.ends_in_slice or is_quaternion(part) or is_vector(part):
        return paths
    if part.is_number_list:
        # The `data` of a MultiArray has to be read together with its layout.
        if path.steps and is_multi_array(path.steps[-1].source):
            path.step_back()
        return paths

    found = list(rotation_paths(part, settings.format, text))
    if len(found) == 1 and _is_plain(found[0].removeprefix(text)):
        return parse_paths(found[0], message_type, settings.ignore_covariance)
    if found:
        raise UserError(
            f'{settings.spell("field")}: say which rotation of {part.name} to read, such as '
            + ' or '.join(found)
        )
    if part.is_number:  # the reader names the format that would fit
        return paths
    if _has_fitting_numbers(part, settings.format, is_named=bool(text)):
        return paths
    how = '' if settings.format == 'auto' else f' in format {settings.format}'
    fields = f'; it has {", ".join(part.fields)}' if part.fields else ''
    raise path_error(f'found no rotation{how} in {part.name}{fields}', message_type, settings)


def _is_plain(path: str) -> bool:
    """Tell whether a path has only names, and so chooses no element and joins no numbers."""
    return '[' not in path and ',' not in path


def _has_fitting_numbers(part: FieldType, format: str, is_named: bool) -> bool:
    """Tell whether all the numbers of a part together can be read in `format`."""
    numbers = number_reader(part)
    if numbers is None or numbers.size not in FORMATS[format].sizes:
        return False
    # A whole message of three or four numbers could be anything, but a matrix is checked.
    return is_named or numbers.size in (1, *MATRIX_SIZES)


def path_error(problem: str, message_type: FieldType, settings: StreamSettings) -> UserError:
    """Return the error for a `field` that does not fit, with the paths that would."""
    fitting = [
        path or '"" (the whole message)' for path in rotation_paths(message_type, settings.format)
    ]
    choices = f'; paths that fit: {" or ".join(fitting)}' if fitting else ''
    return UserError(f'{settings.spell("field")}: {problem}{choices}')
