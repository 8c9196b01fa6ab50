"""Work through records, so that one bad file does not stop the rest."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from cardiograd.cli.terminal import print_error, printable, progress_bar
from cardiograd.errors import InputError, first_line

Result = TypeVar("Result")


def for_each_record(
    records: Mapping[str, Path], work: Callable[[str, Path], Result]
) -> tuple[dict[str, Result], dict[str, str]]:
    """The results and the errors, by name. Errors are printed as they happen."""
    results, errors = {}, {}
    with progress_bar() as progress:
        task = progress.add_task("", total=len(records))
        for name, path in records.items():
            progress.update(task, description=printable(name))
            try:
                results[name] = work(name, path)
            except InputError as error:
                errors[name] = str(error)
            except (OSError, MemoryError) as error:
                errors[name] = f"{path}: cannot be read ({first_line(error)}). Check the file and free memory."
            if name in errors:
                print_error(errors[name])
            progress.advance(task)
    return results, errors
