"""Set up .venv with the pinned versions, showing progress. make calls this; Windows users can too.

Usage: python tools/install.py [PART ...], where a part is `base` or an extra of pyproject.toml.
The default is `base formats`. This file must run on Pythons that are too old for magnb itself.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
VENV_PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
OLDEST, NEWEST, NEWEST_ON_INTEL_MAC = 11, 14, 13
"""The versions of Python 3 for which the pinned packages have wheels."""
OPTIONAL = ("formats",)
PULSE = 5.0
_PROBE = "import platform, sys; print(*sys.version_info[:2], sys.platform, platform.machine())"


def objection(python: str) -> str:
    """Why the pinned packages cannot be installed for an interpreter; empty if they can."""
    try:
        facts = subprocess.check_output([python, "-c", _PROBE], stderr=subprocess.DEVNULL)
        major, minor, *machine = facts.decode().split()
    except (OSError, ValueError, subprocess.CalledProcessError):
        return f"{python} does not run"
    newest = NEWEST_ON_INTEL_MAC if machine == ["darwin", "x86_64"] else NEWEST
    if major == "3" and OLDEST <= int(minor) <= newest:
        return ""
    return f"{python} is Python {major}.{minor}, and magnb needs 3.{OLDEST} to 3.{newest} here"


def choose_python() -> str:
    """This interpreter if it will do, else the newest one on the PATH that will."""
    why = objection(sys.executable)
    if not why:
        return sys.executable
    for minor in range(NEWEST, OLDEST - 1, -1):
        other = shutil.which(f"python3.{minor}")
        if other and not objection(other):
            print(f"{why}. Using {other}.", flush=True)
            return other
    sys.exit(
        f"{why}.\nInstall Python 3.{NEWEST_ON_INTEL_MAC} from python.org, and run "
        f"`make PYTHON=python3.{NEWEST_ON_INTEL_MAC}` (on Windows, "
        f"`py -3.{NEWEST_ON_INTEL_MAC} tools\\install.py`).\n"
        "Or let conda bring its own: `conda env create -f environment.yml`."
    )


def create_environment() -> None:
    """Make .venv, or finish one that was left without pip. A wrong one is not ours to delete."""
    if os.path.lexists(VENV_PYTHON):
        if why := objection(VENV_PYTHON):
            sys.exit(f"{why}. Remove the folder {VENV}, and try again.")
        if not subprocess.run([VENV_PYTHON, "-c", "import pip"], capture_output=True).returncode:
            return
    python = choose_python()
    print(f"Creating {VENV.name} with {python}.", flush=True)
    if subprocess.run([python, "-m", "venv", str(VENV)]).returncode:
        sys.exit("No virtual environment could be made. On Debian or Ubuntu, install python3-venv.")


def run_with_pulse(command: list[str]) -> tuple[int, str]:
    """A command's status and output. Its latest step is shown every few seconds."""
    lines, start = ["Starting\n"], time.monotonic()
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        reader = threading.Thread(target=lines.extend, args=(process.stdout,), daemon=True)
        reader.start()
        reader.join(PULSE)
        while reader.is_alive():
            step = next(line for line in reversed(lines) if line[0].isalpha())
            print(f"  {time.monotonic() - start:3.0f} s  {step.strip()[:70]}", flush=True)
            reader.join(PULSE)
    return process.returncode, "".join(lines[1:])


def install(part: str) -> None:
    """Install one part, and leave a stamp for make. An optional part may fail."""
    what = "magnb and its dependencies" if part == "base" else f"the `{part}` extra"
    print(f"Installing {what}. The first time, this takes a few minutes.", flush=True)
    # Compiling needs libraries that few machines have, so it is not even tried for an option.
    wheels = "--only-binary=:all:" if part in OPTIONAL else "--prefer-binary"
    pip = [VENV_PYTHON, "-m", "pip", "install", "--disable-pip-version-check", wheels]
    pip += ["-e", "." if part == "base" else f".[{part}]"]
    status, output = run_with_pulse([*pip, "-c", "constraints.txt"])
    if status and part in OPTIONAL:
        print("The pinned versions failed. Trying any that suit this machine.", flush=True)
        status, output = run_with_pulse(pip)
    if not status:
        (VENV / f".{part}").touch()
    elif part in OPTIONAL:
        reason = [line for line in output.splitlines() if line.startswith("ERROR")][-1:]
        consequence = "The notebooks run without it, but some survey formats cannot be read."
        print(f"Could not install {what}. {consequence}", *reason, sep="\n  ", file=sys.stderr)
    else:
        sys.exit(f"{output}\nCould not install {what}; pip's reason is above.")


if __name__ == "__main__":
    create_environment()
    for name in sys.argv[1:] or ["base", *OPTIONAL]:
        install(name)
