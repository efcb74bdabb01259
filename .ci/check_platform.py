"""Say at once if this Python or this machine cannot run the project. Runs on any Python 3."""

import platform
import sys

SUPPORTED = (
    "CPython 3.11.5 to 3.13, on Linux x86_64 with glibc 2.28 or newer (WSL 2 counts)"
    " or on Apple silicon with macOS 15 or newer"
)


def numbers(version):
    return [int(part) for part in version.split(".")[:2] if part.isdigit()]


machine, (library, version) = (platform.system(), platform.machine()), platform.libc_ver()
linux = machine == ("Linux", "x86_64") and library == "glibc" and numbers(version) >= [2, 28]
apple = machine == ("Darwin", "arm64") and numbers(platform.mac_ver()[0]) >= [15]
python = platform.python_implementation() == "CPython"
if not (python and (3, 11, 5) <= sys.version_info[:3] < (3, 14) and (linux or apple)):
    found = "Python " + platform.python_version() + " on " + platform.platform()
    sys.exit("lmutau needs " + SUPPORTED + ", not " + found + ". To choose: make PYTHON=python3.12")
