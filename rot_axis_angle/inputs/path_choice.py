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
    text, format = settings.field.strip(), settings.format
    try:
        paths = parse_paths(text, message_type, settings.ignore_covariance)
    except UserError as error:
        raise path_error(str(error), message_type, settings) from None
    path, part = paths[0], paths[0].target
    if len(paths) > 1 or path.ends_in_slice or is_quaternion(part) or is_vector(part):
        return paths
    if part.is_number_list:
        if path.steps and is_multi_array(owner := path.steps[-1].source):
            # `data` has to be read together with its layout.
            path.target, path.name = owner, path.steps.pop().source_name
        return paths

    found = list(rotation_paths(part, format, text))
    if len(found) == 1 and not {'[', ','} & set(found[0].removeprefix(text)):
        return parse_paths(found[0], message_type, settings.ignore_covariance)
    if found:
        raise UserError(
            f'{settings.spell("field")}: say which rotation of {part.name} to read, such as '
            + ' or '.join(found)
        )
    if part.is_number:  # the reader names the format that would fit
        return paths
    numbers = number_reader(part)
    # A whole message of three or four numbers could be anything, but a matrix is checked.
    if (
        numbers
        and numbers.size in FORMATS[format].sizes
        and (text or numbers.size in (1, *MATRIX_SIZES))
    ):
        return paths
    how = '' if format == 'auto' else f' in format {format}'
    fields = f'; it has {", ".join(part.fields)}' if part.fields else ''
    raise path_error(f'found no rotation{how} in {part.name}{fields}', message_type, settings)


def path_error(problem: str, message_type: FieldType, settings: StreamSettings) -> UserError:
    """Return the error for a `field` that does not fit, with the paths that would."""
    fitting = [
        path or '"" (the whole message)' for path in rotation_paths(message_type, settings.format)
    ]
    choices = f'; paths that fit: {" or ".join(fitting)}' if fitting else ''
    return UserError(f'{settings.spell("field")}: {problem}{choices}')
