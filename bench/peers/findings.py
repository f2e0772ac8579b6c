"""What a contest returns: rows of the report, each with its floor and its aim."""
from dataclasses import dataclass, field

from harness import ENGINE


@dataclass(frozen=True)
class Target:
    text: str
    met: bool


@dataclass(frozen=True)
class Row:
    """A missed floor fails the run. A missed aim is only shown."""

    work: str
    ours: str
    beside: str = ""
    result: str = ""
    floor: Target | None = None
    aim: Target | None = None


@dataclass(frozen=True)
class WorkingSet:
    """Memory that a loop keeps coming back to."""

    work: str
    contents: str
    size: int  # In bytes.


@dataclass
class Findings:
    rows: list[Row]
    notes: list[str] = field(default_factory=list)  # Paragraphs or tables of Markdown, for under the rows.
    working_sets: list[WorkingSet] = field(default_factory=list)
    disagreement: float = 0.0  # From Bench.check_agreement.


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= 0.9995 * scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def at_least(ratio: float, target: float | None) -> Target | None:
    return None if target is None else Target(f"{target:g}×", ratio >= target)


def peers_of(times: dict[str, float]) -> dict[str, float]:
    return {name: seconds for name, seconds in times.items() if not name.startswith(ENGINE)}


def versus(work: str, ours: float, peers: dict[str, float], floor: float | None, aim: float | None = None) -> Row:
    """Our time against the fastest of the peers."""
    ratio = min(peers.values()) / ours
    beside = ", ".join(f"{name} {duration(seconds)}" for name, seconds in peers.items())
    return Row(work, duration(ours), beside, f"{ratio:.3g}× as fast", at_least(ratio, floor), at_least(ratio, aim))


def slowdown(work: str, ours: float, usual: float, ceiling: float) -> Row:
    """Our time on a harder form of some work, against our time on its usual form."""
    ratio = ours / usual
    floor = Target(f"under {ceiling:g}×", ratio < ceiling)
    return Row(work, duration(ours), f"usual {duration(usual)}", f"{ratio:.2f}× the time", floor)


def no_allocation(work: str, allocated: float) -> Row:
    return Row(work, f"{allocated:.0f} bytes", floor=Target("0 bytes", allocated == 0))
