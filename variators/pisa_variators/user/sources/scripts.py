"""The scripts of a program run where they lie. This warns of old copies there, and keeps the scripts of a run."""

import contextlib
import re
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from pisa_problem.origin.named_files import OWN_FOLDER, files_used_by
from pisa_protocol.inputs.snapshots import HeldFile, digest_on_disk, held, stamp_of
from pisa_protocol.inputs.user_files import with_imported_files

from .input_files import text_in


def warn_of_stale_copies(scripts: Sequence[Path], filled_in: Collection[str]) -> list[str]:
    """Warn of each script that would read a file in its own folder, where it should read the filled-in one."""
    names = {Path(place).name for place in filled_in}
    return [
        f"{script.name} runs from its own folder, so it may read {file} and not the filled-in {file.name}; list"
        f" {script.name} under files, so that it is copied beside the filled-in file, or remove the old copy"
        for script in scripts
        for file in dict.fromkeys([*with_imported_files([script])[1:], *_read_beside(script, names)])
        if file.name in names
    ]


def warn_of_stale_includes(arguments: Sequence[Path], filled_in: Collection[str]) -> list[str]:
    """Warn of each source or deck that includes a filled-in file, but has an old copy of it in its own folder."""
    return [
        f"{source.name} lies beside an old {name}, and may include that in place of the filled-in one; list"
        f" {source.name} under files, or remove the old copy"
        for name in {Path(place).name for place in filled_in}
        for source in arguments
        if source.with_name(name).is_file() and re.search(rf"(?i:inc)\w*\W+{re.escape(name)}", text_in(source))
    ]


def _read_beside(script: Path, names: Collection[str]) -> Iterator[Path]:
    """Yield the files that a script names on a line with its own folder, or with a variable that holds the folder."""
    lines = [line for line in text_in(script).split("\n") if not line.lstrip().startswith("#")]
    of_the_folder = [line for line in lines if OWN_FOLDER.search(line)]
    holders = [found[1] for line in of_the_folder if (found := re.match(r"\s*(?:\w+ )?(\w+) ?=", line))]
    goes_there = any(re.search(r"\b(?:cd|chdir)\b", line) for line in of_the_folder)
    for file in files_used_by(script):
        mentions = [line for line in lines if file.name in names and re.search(rf"\b{re.escape(file.stem)}\b", line)]
        pattern = "|".join([OWN_FOLDER.pattern, re.escape(str(file)), *(rf"\b{name}\b" for name in holders)])
        if any(goes_there or re.search(pattern, line) for line in mentions):
            yield file


class HeldScripts:
    """Lets a run keep the scripts that it began with. They run where they lie until one of them is edited.

    From then on they run in a mirror of their folders, which has the held scripts and a link to everything else.
    """

    def __init__(self, scripts: Sequence[Path]) -> None:
        self._held = {str(script): file for script in scripts if (file := held(script))}
        self._mirror: str | None = None

    def in_commands(self, commands: list[list[str]]) -> list[list[str]]:
        if self._mirror is None and self.edited():
            self._mirror = tempfile.mkdtemp(prefix="scripts-")
            _mirror(Path("/"), Path(self._mirror), {Path(path): file for path, file in self._held.items()})
        if self._mirror is None:
            return commands
        return [[self._mirror + word if word in self._held else word for word in command] for command in commands]

    def edited(self) -> list[str]:
        """Return the scripts that still run where they lie, and are no longer those that the run began with."""
        touched = [] if self._mirror else [path for path, file in self._held.items() if stamp_of(path) != file.stamp]
        return [path for path in touched if digest_on_disk(path) != self._held[path].digest]


def _mirror(folder: Path, copy: Path, scripts: dict[Path, HeldFile]) -> None:
    ours = {folder / script.relative_to(folder).parts[0] for script in scripts if script.is_relative_to(folder)}
    with contextlib.suppress(OSError):  # A folder above the project may be closed to the user.
        for other in set(folder.iterdir()) - ours:
            (copy / other.name).symlink_to(other)
    for path in ours:
        if path in scripts:
            (copy / path.name).write_bytes(scripts[path].content)
            (copy / path.name).chmod(scripts[path].mode)
        else:
            (copy / path.name).mkdir()
            _mirror(path, copy / path.name, scripts)
