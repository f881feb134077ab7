"""Running PostgreSQL's programs, which refuse to run as root.

An ordinary user runs them as they are. Root runs them in a user namespace, where it appears as `nobody` and
still reaches its own private folders. Where namespaces are forbidden, they really run as `nobody`.
No folder that Skyledger did not make ever has its permissions changed.
"""

import os
import pwd
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from catalog.db.embedded import binaries
from catalog.db.embedded.binaries import BUNDLED, ENVIRONMENT
from catalog.errors import CatalogError


@dataclass(frozen=True)
class Account:
    """Where the programs are, and who runs them."""

    programs: Path
    wrapper: tuple[str, ...] = ()
    user: pwd.struct_passwd | None = None

    def spawn(self, program: str, *arguments: str | Path, **options: Any) -> subprocess.Popen[bytes]:
        """Start one of PostgreSQL's programs, out of reach of the terminal's Ctrl-C."""
        return subprocess.Popen(
            [*self.wrapper, self.programs / program, *arguments],
            env=ENVIRONMENT,
            cwd="/",
            start_new_session=True,
            **_switch_to(self.user),
            **options,
        )

    def own(self, path: Path) -> None:
        """Give the account something that was just made for it."""
        if self.user:
            os.chown(path, self.user.pw_uid, self.user.pw_gid, follow_symlinks=False)


def account_for(home: Path) -> Account:
    """The account for the server whose files are in `home`."""
    if os.geteuid() != 0:
        return Account(_programs(home))
    owner = home.stat().st_uid
    if owner == 0 and (wrapper := _namespace_wrapper()):
        return Account(_programs(home), wrapper)

    user = pwd.getpwuid(owner) if owner else pwd.getpwnam("nobody")
    if not _can_execute(user, home.parent):
        raise CatalogError(
            f"PostgreSQL cannot run as root, and the user {user.pw_name} cannot reach {home.parent}. "
            "Give --db a folder that every user may enter, such as one under /var/lib, "
            "or run as an ordinary user."
        )
    account = Account(_programs(home, user), user=user)
    if owner == 0:
        for path in (*home.rglob("*"), home):
            account.own(path)
    return account


def _programs(home: Path, user: pwd.struct_passwd | None = None) -> Path:
    def can_run(program: Path) -> bool:
        return user is None or _can_execute(user, program)

    if system := binaries.of_the_system(can_run):
        return system
    packages = binaries.installed_packages()
    if not can_run(packages / BUNDLED / "bin" / "postgres"):
        packages = binaries.copy_bundled(packages, home / "binaries")
    return packages / BUNDLED / "bin"


def _namespace_wrapper() -> tuple[str, ...]:
    """The words that run a program in a user namespace; none where that does not work."""
    unshare = shutil.which("unshare")
    if unshare is None:
        return ()
    nobody = pwd.getpwnam("nobody")
    wrapper = (unshare, "--user", f"--map-user={nobody.pw_uid}", f"--map-group={nobody.pw_gid}")
    return wrapper if _succeeds([*wrapper, "true"]) else ()


def _can_execute(user: pwd.struct_passwd, path: Path) -> bool:
    return _succeeds(["test", "-x", str(path)], user)


def _succeeds(command: list[str], user: pwd.struct_passwd | None = None) -> bool:
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, check=False, **_switch_to(user))
    return done.returncode == 0


def _switch_to(user: pwd.struct_passwd | None) -> dict[str, Any]:
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []} if user else {}
