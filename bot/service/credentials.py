"""The App's secrets: from the environment, or else from the file that the set-up page wrote."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from github import Auth

from bot.errors import InputError

FILE_NAME = "app.json"
VARIABLES = {
    "app_id": "FACTBOT_APP_ID",
    "private_key": "FACTBOT_PRIVATE_KEY",
    "webhook_secret": "FACTBOT_WEBHOOK_SECRET",
}


@dataclass(frozen=True)
class Credentials:
    app_id: str = ""
    private_key: str = field(default="", repr=False)
    webhook_secret: str = field(default="", repr=False)

    @property
    def is_empty(self) -> bool:
        return self == Credentials()

    @property
    def missing(self) -> list[str]:
        return [variable for name, variable in VARIABLES.items() if not getattr(self, name)]

    @property
    def can_sign_in(self) -> bool:
        return bool(self.app_id and self.private_key)


class CredentialStore:
    def __init__(self, home: Path, environment: Mapping[str, str] = os.environ) -> None:
        """Raises InputError for credentials that are given and unusable."""
        self.path = home / FILE_NAME
        given = {name: environment.get(variable, "").strip() for name, variable in VARIABLES.items()}
        given["private_key"] = _key_text(given["private_key"])
        self._given = {name: value for name, value in given.items() if value}
        self._known = self._load()

    def current(self) -> Credentials:
        """Looks again while something is missing, since another process may have finished the set-up."""
        if self._known.missing:
            self._known = self._load()
        return self._known

    def save(self, credentials: Credentials) -> None:
        draft = self.path.with_suffix(f".{os.getpid()}")
        with open(draft, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            json.dump(asdict(credentials), file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)

    def _load(self) -> Credentials:
        stored = self._read_file() if len(self._given) < len(VARIABLES) else {}
        credentials = Credentials(**stored | self._given)
        if credentials.private_key:
            try:
                Auth.AppAuth(1, credentials.private_key).create_jwt()
            except Exception:  # the libraries underneath raise many kinds, and some quote the key
                source = "FACTBOT_PRIVATE_KEY" if "private_key" in self._given else f"the key in {self.path}"
                raise InputError(f"{source} is not an RSA private key in PEM form") from None
        return credentials

    def _read_file(self) -> dict[str, str]:
        try:
            stored = json.loads(self.path.read_bytes())
            return {name: str(stored[name]) for name in VARIABLES}
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.path} is damaged: it should be JSON with {', '.join(VARIABLES)}") from None


def _key_text(value: str) -> str:
    if not value or "-----BEGIN" in value:
        return value.replace("\\n", "\n")  # an env file cannot hold a line break
    try:
        return Path(value).expanduser().read_text(encoding="utf-8-sig", errors="replace") or "empty"
    except OSError as error:
        raise InputError(f"FACTBOT_PRIVATE_KEY is neither PEM text nor a readable file: {error.strerror}") from None
