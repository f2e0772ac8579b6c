"""Builds the engine, the tool and the C++ peers, each when a contest first asks for it."""
import hashlib
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path

from instruction_sets import InstructionSet

PEERS = Path(__file__).resolve().parent
ROOT = PEERS.parent.parent
ARTIFACTS = ROOT / "artifacts" / "peers"
RELEASE = "bc05254"
PROGRAM = "SmokFast.Cli"
DOTNET_FLAGS = ["-c", "Release", "-v", "quiet", "-nologo", "--disable-build-servers", "-p:RunAnalyzers=false"]
# GCC 12 takes the placeholders in its own AVX-512 headers for uninitialized variables.
WARNINGS = ["-Wall", "-Wextra", "-Wno-uninitialized", "-Wno-maybe-uninitialized"]
COMPILER = ["g++", "-std=c++20", "-O3", "-DNDEBUG", *WARNINGS]
INCLUDES = ["-isystem", "/usr/include/eigen3"]


class Builds:
    def __init__(self, rebuild: bool) -> None:
        self.rebuild = rebuild

    @cached_property
    def benchmarks(self) -> Path:
        """The engine's side of the contests."""
        project = ROOT / "bench" / "SmokFast.Benchmarks"
        assembly = project / "bin" / "Release" / "net10.0" / "SmokFast.Benchmarks.dll"
        if self.rebuild or not assembly.exists():
            subprocess.run(["dotnet", "build", str(project), *DOTNET_FLAGS], check=True)
        return assembly

    @cached_property
    def tool(self) -> Path:
        """The smokfast program, precompiled as in its package."""
        return self._tool("tool")

    @cached_property
    def tool_without_linker(self) -> Path:
        return self._tool("tool-without-linker", "-p:Precompiling=ReadyToRun")

    @cached_property
    def release(self) -> Path:
        """Version 1.0 of the program. It never changes, so it is built only once."""
        program = ARTIFACTS / RELEASE / PROGRAM
        if not program.exists():
            with tempfile.TemporaryDirectory() as tree:
                archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
                subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
                publish_tool(Path(tree), program.parent, "--no-self-contained")
        return program

    @cached_property
    def current_python(self) -> Path:
        """A Python with today's pandas, Polars and DuckDB, and with our package."""
        home = ARTIFACTS / "python"
        python = home / "bin" / "python"
        is_new = not python.exists()
        if is_new:
            wanted = ["--file", str(ROOT / "python" / "environment.yml")]
            subprocess.run(["micromamba", "create", "--yes", "--quiet", "--prefix", str(home), *wanted], check=True)
        if is_new or self.rebuild:
            subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-index", ROOT / "python"], check=True)
        return python

    def _tool(self, name: str, *flags: str) -> Path:
        program = ARTIFACTS / name / PROGRAM
        if self.rebuild or not program.exists():
            publish_tool(ROOT, program.parent, *flags)
        return program


def publish_tool(tree: Path, folder: Path, *flags: str) -> None:
    project = tree / "src" / "SmokFast.Cli"
    target = ["--runtime", "linux-x64", "-o", str(folder), *flags]
    subprocess.run(["dotnet", "publish", str(project), *target, *DOTNET_FLAGS], check=True)


def compile_peer(name: str, instruction_set: InstructionSet, flags: tuple[str, ...]) -> Path:
    """Builds cpp_peers/NAME.cpp. Eigen is slow to compile, so a program is kept until its source or flags change."""
    source = PEERS / "cpp_peers" / f"{name}.cpp"
    command = [*COMPILER, *INCLUDES, *instruction_set.compiler_flags, str(source), *flags]
    expanded = subprocess.run([*command, "-E", "-dD"], check=True, stdout=subprocess.PIPE).stdout
    digest = hashlib.sha256(expanded + " ".join(command).encode()).hexdigest()
    program = ARTIFACTS / f"{name}-{instruction_set.key}-{digest[:12]}"
    if not program.exists():
        ARTIFACTS.mkdir(parents=True, exist_ok=True)
        subprocess.run([*command, "-o", str(program)], check=True)
    return program
