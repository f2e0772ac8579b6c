"""Builds the engine, the tool and the C++ peers, each when a contest first asks for it."""
import hashlib
import subprocess
from functools import cached_property
from pathlib import Path

from instruction_sets import InstructionSet

PEERS = Path(__file__).resolve().parent
ROOT = PEERS.parent.parent
ARTIFACTS = ROOT / "artifacts" / "peers"
DOTNET_FLAGS = ["-c", "Release", "-v", "quiet", "-nologo", "--disable-build-servers", "-p:RunAnalyzers=false"]
COMPILER = ["g++", "-std=c++20", "-O3", "-DNDEBUG", "-Wall", "-Wextra", "-Wno-maybe-uninitialized"]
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
        """The smokfast tool, precompiled as in its package."""
        assembly = ARTIFACTS / "tool" / "SmokFast.Cli.dll"
        if self.rebuild or not assembly.exists():
            project = ROOT / "src" / "SmokFast.Cli"
            target = ["--use-current-runtime", "--no-self-contained", "-o", str(assembly.parent)]
            subprocess.run(["dotnet", "publish", str(project), *target, *DOTNET_FLAGS], check=True)
        return assembly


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
