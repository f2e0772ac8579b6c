"""A PEP 517 backend that compiles the native library, and packs it with the Python package."""

from __future__ import annotations

import base64
import hashlib
import re
import subprocess
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ROOT / "python" / "src"
LIBRARIES = ["libsmokfast.so", *(f"libsmokfast-x86-64-v{level}.so" for level in (2, 3, 4)), "ParquetSharpNative.so"]

# pandas is an extra, because `pip wheel` would otherwise ask an index for its wheel too.
METADATA = """\
Metadata-Version: 2.1
Name: smokfast
Version: {version}
Summary: Learns decision rules for orders, shipments and batteries from history.
License: MIT
Requires-Python: >=3.9
Provides-Extra: pandas
Requires-Dist: pandas>=1.5; extra == "pandas"
Provides-Extra: dask
Requires-Dist: pandas>=1.5; extra == "dask"
Requires-Dist: dask[dataframe,distributed]>=2022.12; extra == "dask"
Description-Content-Type: text/markdown

{manual}"""


class UnsupportedOperation(Exception):
    """PEP 517's name for a kind of package that a backend does not make."""


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the package needs the engine's sources, so build a wheel from the repository")


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    subprocess.run(["bash", str(ROOT / "src" / "SmokFast.Native" / "build")], check=True)
    libraries = {f"smokfast/{name}": (ROOT / "artifacts" / "native" / name).read_bytes() for name in LIBRARIES}
    sources = sorted([*SOURCES.rglob("*.py"), *SOURCES.rglob("py.typed")])
    files = {path.relative_to(SOURCES).as_posix(): path.read_bytes() for path in sources} | libraries

    version = _version()
    tag = f"py3-none-manylinux_2_{max(map(_glibc_needed, libraries.values()))}_x86_64"
    info = f"smokfast-{version}.dist-info"
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    files[f"{info}/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{info}/METADATA"] = METADATA.format(version=version, manual=manual).encode()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: smokfast\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/RECORD"] = _record(files, f"{info}/RECORD")

    name = f"smokfast-{version}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory) / name, "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = (0o100755 if path in libraries else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


def _version() -> str:
    """The engine's, so that there is only one."""
    properties = (ROOT / "src" / "Directory.Build.props").read_text(encoding="utf-8")
    versions: list[str] = re.findall(r"<Version>(.+)</Version>", properties)
    return versions[0]


def _glibc_needed(library: bytes) -> int:
    """The N of the newest glibc 2.N whose symbols a library asks for."""
    return max(int(minor) for minor in re.findall(rb"\0GLIBC_2\.(\d+)", library))


def _record(files: dict[str, bytes], own_path: str) -> bytes:
    def line(path: str, content: bytes) -> str:
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        return f"{path},sha256={digest},{len(content)}\n"

    return "".join([*(line(path, content) for path, content in files.items()), f"{own_path},,\n"]).encode()
