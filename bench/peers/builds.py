"""Builds the engine, its interfaces and the C++ peers, each when a contest first asks for it."""
import hashlib
import subprocess
import sys
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

from instruction_sets import InstructionSet

PEERS = Path(__file__).resolve().parent
ROOT = PEERS.parent.parent
ARTIFACTS = ROOT / "artifacts" / "peers"
NATIVE = ROOT / "artifacts" / "native"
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
        program = ARTIFACTS / "tool" / PROGRAM
        if self.rebuild or not program.exists():
            target = ["--runtime", "linux-x64", "-o", str(program.parent)]
            subprocess.run(["dotnet", "publish", str(ROOT / "src" / PROGRAM), *target, *DOTNET_FLAGS], check=True)
        return program

    @cached_property
    def python(self) -> Path:
        """This Python, with our package installed. That also builds the C library."""
        if self.rebuild or find_spec("smokfast") is None:
            install = ["pip", "install", "--quiet", "--no-index", "--root-user-action", "ignore", str(ROOT / "python")]
            subprocess.run([sys.executable, "-m", *install], check=True)
        return Path(sys.executable)

    @cached_property
    def c_client(self) -> Path:
        """features/client.c, on the C library."""
        program = self.python.with_name("smokfast-client")
        library = [f"-I{NATIVE}", f"-L{NATIVE}", "-lsmokfast", f"-Wl,-rpath,{NATIVE}"]
        source = PEERS / "features" / "client.c"
        subprocess.run(["clang", "-O2", "-Wall", "-Wextra", str(source), *library, "-o", str(program)], check=True)
        return program

    def write_report(self, name: str, text: str) -> None:
        destination = ROOT / "perf-reports" / self.cpu[0] / name
        destination.parent.mkdir(parents=True, exist_ok=True)
        destination.write_text(text)

    @cached_property
    def cpu(self) -> list[str]:
        """Its folder of reports, and its name."""
        return subprocess.check_output(["dotnet", str(self.benchmarks), "cpu"], text=True).splitlines()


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
