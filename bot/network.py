"""Which certificate authorities our clients trust, and what to say when a server is not trusted."""

import atexit
import os
import ssl
import tempfile
from functools import cache
from pathlib import Path

from bot.errors import InputError

TRUST_ADVICE = "For a private certificate authority, set SSL_CERT_FILE to a PEM file that holds it."


def authorities(*own_variables: str) -> str | None:
    """The PEM file for a client that does not read SSL_CERT_FILE itself, or None when that is unset.

    What the client's `own_variables` name stays trusted too.
    """
    if not (shared := os.environ.get("SSL_CERT_FILE")):
        return None
    if not (os.path.isfile(shared) and os.access(shared, os.R_OK)):
        raise InputError(f"SSL_CERT_FILE names {shared}, which is not a readable file")
    named = [shared, *filter(os.path.isfile, (os.environ.get(name, "") for name in own_variables))]
    files = tuple(dict.fromkeys(map(os.path.realpath, named)))
    return files[0] if len(files) == 1 else _joined(files)


@cache
def _joined(files: tuple[str, ...]) -> str:
    with tempfile.NamedTemporaryFile(prefix="factbot-", suffix=".pem", delete=False) as bundle:
        bundle.write(b"\n".join(Path(file).read_bytes() for file in files))
    atexit.register(Path(bundle.name).unlink, missing_ok=True)
    return bundle.name


def certificate_problem(error: BaseException) -> str | None:
    """Why a server's certificate was refused, if that is what lies behind the error."""
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return str(getattr(cause, "verify_message", cause)).rstrip(".")
    return None


def root_cause(error: BaseException) -> str:
    """In the system's words, which hold no URL and so no password of a proxy."""
    words = (cause.strerror for cause in reversed(_causes(error)) if isinstance(cause, OSError) and cause.strerror)
    return next((f"{type(error).__name__}: {said}" for said in words), type(error).__name__)


def _causes(error: BaseException) -> list[BaseException]:
    found = [error]
    for each in found:
        inner = (each.__cause__, each.__context__, *each.args)
        found += [cause for cause in inner if isinstance(cause, BaseException) and cause not in found]
    return found
