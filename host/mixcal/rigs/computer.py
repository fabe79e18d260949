"""What this computer may do to an overnight run: log its user out, suspend, or withhold the port.

Each `..._trouble` function returns what is wrong and how to mend it, or an empty text.
"""

import os
import re
import select
import stat
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mixthermo.notices import Notice

_BOOTED = Path("/run/systemd/system")
_CGROUP = Path("/proc/self/cgroup")
_TIMEOUT_S = 10
_SCOPE = ("systemd-run", "--user", "--scope", "--quiet", "--collect", "--")
_HOLDS = ("sleep:handle-lid-switch", "sleep")
"""The most that we would hold off, and the least. A closed lid overrides a hold on sleep alone."""
_LINGER = "run this once: loginctl enable-linger"


def has_systemd() -> bool:
    return _BOOTED.is_dir()


def launcher() -> tuple[str, ...]:
    """The words to put before a command so that it outlives this login, if any will do that.

    Without lingering, the user's own manager ends at logout, so a scope of its would be no refuge.
    """
    return _SCOPE if has_systemd() and _lingers() and _ask(*_SCOPE, "true") is not None else ()


def logout_trouble() -> str:
    """Whether a logout would end this very process."""
    if not has_systemd():
        return ""
    group = _CGROUP.read_text() if _CGROUP.exists() else ""
    if re.search(r"/user@\d+\.service", group):
        return "" if _lingers() else f"logging out will end the run; {_LINGER}"
    if not re.search(r"/session-\w+\.scope", group) or _kills_sessions() == "no":
        return ""
    cure = "start it with --detach, or from the console" if launcher() else _LINGER
    return f"logging out will end the run; {cure}"


def suspend_trouble() -> str:
    with awake() as held:
        if held == _HOLDS[0]:
            return ""
    if held:
        return "closing a laptop's lid will suspend it and stop the run; leave the lid open"
    why = "systemd refuses this login a hold on sleep" if has_systemd() else "there is no systemd"
    return f"a suspend would stop the run, and {why}; turn automatic suspend off"


def port_trouble(name: str) -> str:
    """Whether the right to open this port is missing, or lasts only as long as the login."""
    found = os.stat(name)
    ours = os.geteuid() in (0, found.st_uid) or found.st_gid in (os.getegid(), *os.getgroups())
    if not os.access(name, os.R_OK | os.W_OK):
        why = f"you may not open {name}"
    elif ours or found.st_mode & stat.S_IWOTH:
        return ""
    else:
        why = f"{name} is yours only while you sit at this computer, logged in"
    return f"{why}; join the group {_group_name(found.st_gid)}, and log in again"


def hazards(port: str | None) -> list[Notice]:
    """What may end a run that this process carries out, on this port if it is known."""
    found = {"ends-at-logout": logout_trouble(), "may-suspend": suspend_trouble()}
    with suppress(OSError):
        found["port-rights"] = port_trouble(port) if port else ""
    return [Notice(code, text) for code, text in found.items() if text]


@contextmanager
def awake() -> Iterator[str]:
    """Hold off suspend during the block. Yields what is held, or an empty text.

    The hold belongs to a `cat` that reads from us, so it ends with this process, however that ends.
    """
    for what in _HOLDS if has_systemd() else ():
        words = [f"--what={what}", "--who=mixcal", "--why=the calorimeter is at work", "cat"]
        try:
            holder = subprocess.Popen(
                ["systemd-inhibit", *words],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,  # no terminal: no Ctrl-C, and no question for a password
            )
        except OSError:
            break
        with holder:
            if _echoes(holder):
                yield what
                return
            holder.kill()
    yield ""


def _echoes(holder: "subprocess.Popen[bytes]") -> bool:
    assert holder.stdin and holder.stdout
    with suppress(BrokenPipeError):
        holder.stdin.write(b"\n")
    return bool(select.select([holder.stdout], [], [], _TIMEOUT_S)[0] and holder.stdout.read(1))


def _lingers() -> bool:
    return _ask("loginctl", "show-user", str(os.getuid()), "--property=Linger", "--value") == "yes"


def _kills_sessions() -> str | None:
    """Whether systemd kills what is left of a session. With no session named, it tells its own."""
    return _ask("loginctl", "show-session", "--property=KillUserProcesses", "--value")


def _ask(*words: str) -> str | None:
    """A command's output; None if it fails."""
    try:
        done = subprocess.run(
            words, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_S, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").strip()


def _group_name(number: int) -> str:
    import grp  # not on Windows, where the analysis commands must still import this package

    with suppress(KeyError):
        return grp.getgrgid(number).gr_name
    return str(number)
