"""A training step of the default ongoing rule in PyTorch, in single precision: lost sales with a lead time of two.

What does not depend on the state is projected for the whole window in one product, and the kernels of all groups come
from one batched product, so the loop over the periods holds as few operations as it can.
"""
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from python_peers.protocol import fastest, folder, load, record

GROUPS, DIMENSIONS = 4, 4
GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)

Bits = NDArray[np.uint64]


def mix(bits: Bits) -> Bits:
    """SplitMix, so that the windows are the engine's."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def floats(name: str) -> Tensor:
    return torch.from_numpy(load(name)).float()


class Windows:
    """Draws a batch of windows."""

    def __init__(self, settings: dict[str, float]) -> None:
        self.lanes = int(settings["lanes"])
        self.ends = torch.from_numpy(load("ongoing-ends.in")).long()
        self.table = floats("ongoing-rows.in").reshape(len(self.ends), -1)
        self.states = floats("ongoing-states.in").reshape(len(self.ends), -1)
        self.starts = torch.from_numpy(load("ongoing-starts.in")).long()
        self.widths = floats("ongoing-jitter.in")
        self.shifted = self.widths.nonzero().ravel()
        self.generators = mix(load("ongoing-seeds.in").astype(np.uint64))

    def draw(self) -> tuple[Tensor, Tensor]:
        """Each window's first row, and the shifts of its signals."""
        count = self.lanes + len(self.shifted) * self.lanes // 4
        states = self.generators[:, None] + np.arange(1, count + 1, dtype=np.uint64) * GOLDEN_GAMMA
        self.generators = states[:, -1]
        bits = mix(states)
        picks = (bits[:, :self.lanes] >> np.uint64(32)) * np.uint64(len(self.starts)) >> np.uint64(32)
        rows = self.starts[torch.from_numpy(picks.ravel().astype(np.int64))]
        draws = torch.from_numpy(bits[:, self.lanes:].copy().view(np.int16)).reshape(len(bits), -1, self.lanes)
        shifts = torch.zeros(len(rows), len(self.widths))
        shifts[:, self.shifted] = draws.transpose(1, 2).reshape(len(rows), -1) * (self.widths[self.shifted] / 65536)
        return rows, shifts


class Trainer:
    def __init__(self, settings: dict[str, float]) -> None:
        self.settings = settings
        self.windows = Windows(settings)
        self.signals = int(settings["signals"])
        self.inputs = self.signals + 2
        self.atoms = int(settings["atoms"])
        self.learning = int(settings["learning"])
        self.length = self.learning + int(settings["tail"])
        self.sizes = [1, self.inputs, self.atoms, GROUPS * DIMENSIONS * self.inputs, self.atoms * DIMENSIONS]
        self.parameters = floats("ongoing-rule.in").requires_grad_()
        is_signal = (torch.arange(self.inputs) < self.signals).float()
        decays = [torch.zeros(1), 0.1 * is_signal, torch.ones(self.atoms), is_signal.repeat(GROUPS * DIMENSIONS)]
        self.decays = settings["decay"] * torch.cat([*decays, torch.zeros(self.sizes[-1])])
        self.paces = torch.tensor([1, 1, 1, 0.5, 1]).repeat_interleave(torch.tensor(self.sizes))
        self.means = torch.zeros_like(self.paces)
        self.squares = torch.zeros_like(self.paces)
        self.usual_length = 0.0
        self.taken = 0

    def unpack(self, parameters: Tensor, signals: Tensor) -> tuple[Tensor, ...]:
        """The linear rows' part that is data, their slopes in the states, the atoms, their half squares and weights."""
        constant, affine, weights, projections, places = parameters.split(self.sizes)
        linear = torch.cat([affine[None], projections.view(-1, self.inputs)])
        offsets = torch.nn.functional.pad(constant, (0, GROUPS * DIMENSIONS))[:, None]
        from_data = linear[:, :self.signals] @ signals.transpose(1, 2) + offsets
        atoms = places.view(GROUPS, -1, DIMENSIONS)
        return from_data, linear[:, self.signals:], atoms, -0.5 * atoms.square().sum(2, keepdim=True), weights

    def loss(self, pull: float) -> Tensor:
        settings = self.settings
        first, shifts = self.windows.draw()
        times = torch.arange(self.length)[:, None]
        periods_left = self.windows.ends[first] - first
        rows = self.windows.table[first + torch.minimum(times, periods_left - 1)]
        signals = rows[:, :, :self.signals] + shifts
        demands, units = rows[:, :, self.signals:].permute(2, 0, 1).contiguous()
        fades = ((self.length - times) / (1 + settings["tail"] / 3)).clamp(max=1)
        weights = fades * (times < periods_left) / units[0]
        learns = times + settings["unlearned"] < periods_left
        centers = torch.tensor([[settings["shelf_center"]], [settings["coming_center"]]])
        scales = torch.tensor([[settings["shelf_scale"]], [settings["coming_scale"]]])
        factors, offsets = 1 / (units[:, None] * scales), -centers / scales

        # In the tail the rule responds to the states, but does not learn.
        left, coming, due = self.windows.states[first].T
        raws: list[torch.Tensor] = []
        excesses: list[torch.Tensor] = []
        parts = ((self.parameters, signals[:self.learning]), (self.parameters.detach(), signals[self.learning:-2]))
        for parameters, own_signals in parts:
            from_data, from_states, atoms, half_squares, kernel_weights = self.unpack(parameters, own_signals)
            for data_part in from_data.unbind():
                t = len(raws)
                shelf = left + due
                states = torch.addcmul(offsets, torch.stack([shelf, coming]), factors[t])
                affine, points = torch.addmm(data_part, from_states, states).split([1, GROUPS * DIMENSIONS])
                points = points.view(GROUPS, DIMENSIONS, -1)
                exponents = torch.baddbmm(half_squares - 0.5 * (points * points).sum(1, keepdim=True), atoms, points)
                output = torch.addmm(affine, kernel_weights[None], exponents.exp().view(self.atoms, -1))[0]
                raw = (settings["order_center"] + settings["order_scale"] * output) * units[t]
                raws.append(torch.where(learns[t], raw, raw.detach()) if t < self.learning else raw)
                excesses.append(shelf - demands[t])
                left, coming, due = excesses[t].clamp(min=0), raws[t].clamp(min=0), coming

        # The last two orders would come after the window's end.
        excesses.append(left + due - demands[-2])
        excesses.append(excesses[-1].clamp(min=0) + coming - demands[-1])
        excess = torch.stack(excesses)
        cost = (weights * (0.2 * excess.clamp(min=0) + (-excess).clamp(min=0))).sum()
        spring = 0.5 * pull * settings["slope"] / settings["order_scale"] ** 2 * weights / units
        return cost + (spring[:self.learning] * torch.stack(raws[:self.learning]).clamp(max=0).square()).sum()

    def step(self) -> Tensor:
        """Adam, with a long gradient cut down to three times the usual one. Returns the gradient."""
        progress = self.taken / self.settings["steps"] % 1
        (gradient,) = torch.autograd.grad(self.loss(0.02 * (1 - progress) ** 2), self.parameters)
        length = float(gradient[:sum(self.sizes[:3])].norm())
        usual = self.usual_length or length
        kept = min(length, 3 * usual)
        self.usual_length = 0.9 * usual + 0.1 * kept
        self.taken += 1
        slopes = gradient * (kept / length)
        self.means.lerp_(slopes, 0.1)
        self.squares.lerp_(slopes * slopes, 0.01)
        unbias = (1 - 0.99 ** self.taken) ** 0.5 / (1 - 0.9 ** self.taken)
        step_size = self.settings["step_size"] * min(self.taken / 20, 1) * (1 - progress)
        with torch.no_grad():
            direction = unbias * self.means / (self.squares + 1e-30).sqrt()
            self.parameters -= step_size * self.paces * (direction + self.decays * self.parameters)
        return gradient


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    lines = (folder() / "ongoing-settings.in").read_text().splitlines()
    settings = {name: float(value) for name, value in map(str.split, lines)}
    trainer = Trainer(settings)
    gradient = trainer.step()
    for _ in range(1, int(settings["compared_steps"])):
        trainer.step()
    results = torch.cat([gradient / gradient.abs().max(), trainer.parameters.detach()]).double().numpy()
    record("ongoing", "pytorch", fastest(trainer.step, seconds=1), results)


if __name__ == "__main__":
    main()
