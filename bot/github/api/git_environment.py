"""The environment of git in our own clones: of the user's settings, only those that say how to reach a server."""

import os
from collections.abc import Mapping
from pathlib import Path

from git import Git

from bot import network

STALL_SECONDS = 120
_NETWORK_VARIABLES = ("GIT_SSL_", "GIT_PROXY_SSL_", "GIT_HTTP_PROXY_AUTHMETHOD", "GIT_EXEC_PATH")
_NETWORK_SETTINGS = r"^http\.(.*\.)?(ssl[a-z]*|proxy[a-z]*|pinnedpubkey|curloptresolve|version)$"


def isolated(folder: Path) -> dict[str, str | None]:
    """None unsets a variable. Any other setting could break us: hashes, URL rewrites, signing, GIT_INDEX_FILE."""
    foreign = (name for name in os.environ if name.startswith("GIT_") and not name.startswith(_NETWORK_VARIABLES))
    own = {"GIT_DIR": str(folder), "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    return {**dict.fromkeys(foreign), **own}


def network_settings() -> dict[str, str]:
    """The user's proxies and certificates, from git's configuration."""
    _, listing, _ = Git(os.sep).execute(
        ["git", "config", "-z", "--get-regexp", _NETWORK_SETTINGS], with_extended_output=True, with_exceptions=False
    )
    records = (record.partition("\n") for record in str(listing).split("\0") if record)
    return {key: value if has_value else "true" for key, has_value, value in records}


def for_transfer(settings: Mapping[str, str]) -> dict[str, str]:
    """Settings go in the environment, since arguments are public and a configuration file outlives a crash."""
    settings = {
        "http.lowSpeedLimit": "1",
        "http.lowSpeedTime": str(STALL_SECONDS),
        "maintenance.auto": "false",
        **settings,
    }
    environment = {"GIT_TERMINAL_PROMPT": "0", "GIT_ASKPASS": "", "GIT_CONFIG_COUNT": str(len(settings))}
    for index, (key, value) in enumerate(settings.items()):
        environment |= {f"GIT_CONFIG_KEY_{index}": key, f"GIT_CONFIG_VALUE_{index}": value}
    # The variable would override an authority that the user has configured for git.
    has_own = any(key.endswith(".sslcainfo") for key in settings) and "GIT_SSL_CAINFO" not in os.environ
    if not has_own and (bundle := network.authorities("GIT_SSL_CAINFO")):
        environment["GIT_SSL_CAINFO"] = bundle
    if "HTTP_PROXY" in os.environ:  # which curl reads only in lower case
        environment["http_proxy"] = os.environ.get("http_proxy", os.environ["HTTP_PROXY"])
    return environment
