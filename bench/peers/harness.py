"""What a contest works with: its contestants as commands, their turns, and the check that they agree.

A contestant is a program that takes the folder of inputs. It prints lines of "workload contestant value", in seconds
unless the workload's name says otherwise, and leaves its results in the folder as raw doubles, in WORKLOAD.CONTESTANT.
"""
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from builds import PEERS, Builds, compile_peer
from instruction_sets import InstructionSet

ENGINE = "smokfast"
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}

Command = list[str]
Times = dict[str, dict[str, float]]  # By workload, then by contestant.


@dataclass
class Bench:
    """One instruction set, and a scratch folder."""

    instruction_set: InstructionSet
    folder: Path
    builds: Builds
    rounds: int

    @property
    def environment(self) -> dict[str, str]:
        """For every process that is timed."""
        scratch = {"NUMBA_CACHE_DIR": str(self.folder)}
        return {**os.environ, **ONE_THREAD, **self.instruction_set.environment, **scratch}

    def output(self, command: Command) -> str:
        done = subprocess.run(command, env=self.environment, cwd=PEERS, check=True, stdout=subprocess.PIPE, text=True)
        return done.stdout

    def engine(self, contest: str) -> Command:
        """Has the engine write the inputs of a contest in PeerContests.cs, and returns the command that times it."""
        program = ["dotnet", str(self.builds.benchmarks)]
        self.output([*program, "prepare", contest, str(self.folder)])
        return [*program, "time", contest, str(self.folder)]

    def cpp(self, name: str, *flags: str) -> Command:
        """The command for cpp_peers/NAME.cpp, built for this instruction set with any further flags."""
        return [str(compile_peer(name, self.instruction_set, flags)), str(self.folder)]

    def python(self, name: str, interpreter: Path = Path(sys.executable)) -> Command:
        """The command for python_peers/NAME.py."""
        return [str(interpreter), "-B", "-m", f"python_peers.{name}", str(self.folder)]

    def take_turns(self, *commands: Command) -> Times:
        """The least of each value. With turns, a slow spell of the machine cannot fall on one contestant alone."""
        times: Times = {}
        for _ in range(self.rounds):
            for command in commands:
                self.take_turn(command, times)
        return times

    def take_turn(self, command: Command, times: Times) -> None:
        for line in self.output(command).splitlines():
            workload, contestant, value = line.split()
            known = times.setdefault(workload, {})
            known[contestant] = min(known.get(contestant, np.inf), float(value))

    def check_agreement(self, times: Times, workloads: list[str], tolerance: float = 1e-9) -> float:
        """Stops the run unless every contestant's results are the engine's. Returns the largest difference."""
        largest = 0.0
        for workload in workloads:
            ours = np.fromfile(self.folder / f"{workload}.{ENGINE}")
            for contestant in times[workload]:
                theirs = np.fromfile(self.folder / f"{workload}.{contestant}")
                gap = float(np.abs(ours - theirs).max()) if ours.shape == theirs.shape else np.inf
                if not gap <= tolerance:
                    sys.exit(f"In {workload}, the results of {contestant} differ from the engine's by {gap:.1e}.")
                largest = max(largest, gap)
        return largest

    @cached_property
    def fma_seconds(self) -> float:
        """The FMA limit: the time of one multiply-add of doubles in full vectors, when nothing else is in the way."""
        return self.take_turns(self.cpp("fma_limit"))["fma"]["limit"]
