"""CURVE key pairs, in ZeroMQ's own certificate files."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import zmq
from zmq.auth.certs import create_certificates

from boge.errors import InputError
from boge_service.tables.text import read_text

_KEY_LINE = re.compile(r"""^[ \t]*(public|secret)-key\s*=\s*["']?([^"'\s]*)""", re.MULTILINE)
_Z85_KEY = re.compile(rb"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")


def create_key_pair(directory: Path, name: str) -> tuple[Path, Path]:
    """Write NAME.key, to hand out, and NAME.key_secret, which only its owner can read."""
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise InputError(f"{name!r} cannot name a key; use letters, digits, '.', '-' and '_'")
    public, secret = directory / f"{name}.key", directory / f"{name}.key_secret"
    for path in (public, secret):
        if os.path.lexists(path):
            raise InputError(f"{path} already exists; choose another name, or remove it first")
    directory.mkdir(parents=True, exist_ok=True)
    secret.touch(mode=0o600, exist_ok=False)
    create_certificates(directory, name)
    return public, secret


def read_public_key(path: Path, setting: str) -> bytes:
    """The public key in a file, in Z85. `setting` names the file's source in errors."""
    return _read(path, setting)[0]


def read_public_keys(paths: Iterable[Path], setting: str) -> set[bytes]:
    """The keys in these files, and in every *.key file of those that are folders."""
    files = (file for path in paths for file in (path.glob("*.key") if path.is_dir() else [path]))
    return {read_public_key(file, setting) for file in files}


def read_key_pair(path: Path, setting: str) -> tuple[bytes, bytes]:
    """The public and the secret key in a .key_secret file."""
    public, secret = _read(path, setting)
    if secret is None:
        raise InputError(f"{setting}: {path} holds only a public key; give the .key_secret file")
    if not _is_key(secret) or zmq.curve_public(secret) != public:
        raise InputError(f"{setting}: {path} is damaged; make a new pair with `boge keys`")
    return public, secret


def _read(path: Path, setting: str) -> tuple[bytes, bytes | None]:
    try:
        text = read_text(path)
    except InputError as error:
        raise InputError(f"{setting}: {error}") from None
    keys = {kind: key.encode() for kind, key in _KEY_LINE.findall(text)}
    public, secret = keys.get("public", b""), keys.get("secret")
    if not _is_key(public):
        raise InputError(f"{setting}: {path} is not a key file; make one with `boge keys`")
    return public, secret


def _is_key(key: bytes) -> bool:
    if not _Z85_KEY.fullmatch(key):
        return False
    try:
        # Decodes the key, which refuses groups of five characters that overflow 32 bits.
        zmq.curve_public(key)
    except zmq.ZMQError:
        return False
    return True
