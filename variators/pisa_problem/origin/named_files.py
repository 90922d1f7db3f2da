"""Finds the files that a command, a function or a script names, and so may read without listing them."""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from pisa_protocol import InputError, limits
from pisa_protocol.inputs.commands import is_script
from pisa_protocol.inputs.text import read_bytes
from pisa_protocol.inputs.user_files import is_users, with_imported_files

#: With one of these, a script in some language refers to its own folder.
OWN_FOLDER = re.compile(
    r"__file__|__dirname|__dir__|@__DIR__|BASH_SOURCE|\$\{?0\b|argv\[0\]|sys\.path\[0\]|mfilename|FindBin"
    r"|\brequire(_relative)?\b ?\(?['\"]\./|\binclude\(|\bfrom ['\"]\./"
)
#: A script in one of these languages may name a module without these endings.
_MODULE_ENDINGS = {".pl": (".pm",), ".js": (".json", "/index.js")}
_FILE_NAME = re.compile(r"[\w./+-]+")
#: In `$DIR/model.py`, the name of the file is what follows the shell's variable.
_FOLDER_VARIABLE = re.compile(r"\$(?:\w+|\{\w+\})['\"]?/")
#: This matches a name that a shell redirects to, or that Python opens for writing.
_WRITTEN = re.compile(r"""(?:>+|\btee (?:-a )?)\s*(?:\$\(.*?\)|\S)+|[\w./+-]+['"]\)?, *['"][aw]""")


def named_files(words: Iterable[str], folders: Sequence[Path] = (), known: Iterable[Path] = ()) -> list[Path]:
    """Return the `known` files, those that `words` name, and those that the scripts among all these use.

    A word names a file by its absolute path, or by one within `folders`.
    """
    found = dict.fromkeys([*_existing(words, folders), *known])
    for file in (waiting := list(found)):
        new = [own for own in (files_used_by(file) if is_script(file) else ()) if own not in found]
        found |= dict.fromkeys(new)
        waiting += new
    return list(found)


def files_used_by(script: Path, *, runs_there: bool = True) -> list[Path]:
    """Return what a script imports or names. A file beside it counts only if the script refers to its own folder."""
    try:
        text = read_bytes(script, limits.SETTINGS_FILE_BYTES).decode(errors="replace")
    except InputError:
        return []
    endings = {"", script.suffix, *_MODULE_ENDINGS.get(script.suffix, ())}
    words = [name + ending for name in names_in(text) for ending in endings]
    folders = [script.parent] if runs_there and OWN_FOLDER.search(_WRITTEN.sub("", text)) else []
    # The script may keep a folder that it finds from its own in a variable.
    folders += [Path(path) for own in folders for word in words if os.path.isdir(path := f"{own}/{word}")]
    imported = with_imported_files([script]) if runs_there else []
    return [file for file in dict.fromkeys([*imported, *_existing(words, folders)]) if file != script]


def names_in(text: str) -> list[str]:
    """Return the words of a script or a template that may name a file, without those that it writes to."""
    return list(dict.fromkeys(_FILE_NAME.findall(_FOLDER_VARIABLE.sub(" ", _WRITTEN.sub("", text)))))


def modules_on_the_path(commands: Sequence[Sequence[str]], scripts: Sequence[Path], path: str) -> list[Path]:
    """Return the modules that `python -m` and the `scripts` import from the folders of `path`, a PYTHONPATH."""
    folders = [Path(folder) for folder in path.split(os.pathsep) if os.path.isabs(folder)]
    started = [name.replace(".", "/") for words in commands for flag, name in pairwise(words) if flag == "-m"]
    mains = _existing([name + end for name in started for end in (".py", "/__main__.py")], folders)
    return with_imported_files([*mains, *scripts], folders) if folders else []


def on_the_class_path(command: Sequence[str]) -> list[Path]:
    """Return the compiled classes and the archives that a Java command loads."""
    paths = [path for flag, path in pairwise(command) if flag in ("-cp", "-classpath", "--class-path")]
    entries = [Path(entry) for path in paths for entry in path.split(os.pathsep) if os.path.isabs(entry)]
    return [file for entry in entries for file in ([entry] if entry.is_file() else sorted(entry.rglob("*.class")))]


def _existing(words: Iterable[str], folders: Sequence[Path]) -> list[Path]:
    words = [word for word in dict.fromkeys(words) if not word.endswith(".log")]
    paths = [word for word in words if os.path.isabs(word) and os.path.isfile(word) and not _is_installed(word)]
    paths += [path for folder in folders for word in words if os.path.isfile(path := f"{folder}/{word}")]
    return [Path(path) for path in map(os.path.abspath, paths) if is_users(path)]


def _is_installed(path: str) -> bool:
    return os.access(path, os.X_OK) and not is_script(path)
