"""TLS contexts from PEM files, with errors that name the key at fault."""

import ssl
from pathlib import Path

from ...analysis.inputs.errors import InputError


def client_context(
    folder: Path, ca: Path | None, certificate: Path | None, key: Path | None
) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca and _existing("ca", folder, ca))
    except OSError:
        raise InputError(f"ca: {ca} holds no readable certificate; give a PEM file") from None
    return _with_identity(context, folder, certificate, key)


def server_context(folder: Path, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    return _with_identity(ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), folder, certificate, key)


def _with_identity(
    context: ssl.SSLContext, folder: Path, certificate: Path | None, key: Path | None
) -> ssl.SSLContext:
    if certificate is None:
        if key is not None:
            raise InputError("key: it needs its certificate; add that too")
        return context
    files = _existing("certificate", folder, certificate), key and _existing("key", folder, key)
    try:
        context.load_cert_chain(*files, password="")  # or else OpenSSL would prompt at the terminal
    except OSError:
        raise InputError(
            f"certificate: {certificate} cannot be used; give PEM, and a matching key with no passphrase"
        ) from None
    return context


def _existing(name: str, folder: Path, file: Path) -> Path:
    path = folder / file.expanduser()
    if not path.is_file():
        raise InputError(f"{name}: there is no file {path}; check the path")
    return path
