using SmokFast.Decisions;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>Measures what the limits that members share are worth, as the slope of the coming periods' cost in each.</summary>
internal static class PriceSurvey
{
    private const int Windows = 256;
    private const int Points = 5;

    /// <summary>Null if nothing is shared.</summary>
    public static PriceCurve[]? Of(Workbench bench, KernelRule rule, Random random)
    {
        List<(double Price, double Worth)>[] seen =
        [
            .. bench.Model.Feasible.Shared.Select(_ => new List<(double, double)>()),
        ];
        if (seen.Length == 0)
        {
            return null;
        }

        FloatRule played = bench.InFloats(rule);
        using var window = new Window(
            bench,
            played,
            new(1, 2 * Influence.FirstTail(bench)),
            rounds: false,
            Kept.AllPeriods
        );
        Rationing rationing = window.First.Loss.Simulator.Rationing!;
        LaneGroups groups = window.First.Tape.Groups!;
        for (int count = 0; count < Windows; count += groups.Count)
        {
            window.Play(bench.StartsIn(bench.Table.All), new(random.Next()));
            window.Backward(new(played), default);
            foreach (int head in Enumerable.Range(0, groups.Count).Select(group => groups[group].Start.Value))
            {
                double weight = window.First.Loss.Weights[head];
                foreach (
                    int row in Enumerable
                        .Range(0, seen.Length)
                        .Where(row => weight > 0 && rationing.Price(row, head) != 0)
                )
                {
                    seen[row].Add((rationing.Price(row, head), rationing.Worth(row, head) / weight));
                }
            }
        }

        return Array.ConvertAll(seen, Fitted);
    }

    /// <summary>The means in classes of price, with neighbours pooled until they rise.</summary>
    private static PriceCurve Fitted(List<(double Price, double Worth)> seen)
    {
        List<(double Price, double Worth)[]> classes = [];
        foreach (
            (double Price, double Worth)[] alike in seen.Where(point => double.IsFinite(point.Worth))
                .Order()
                .Chunk(seen.Count / Points + 1)
        )
        {
            classes.Add(alike);
            while (
                classes is [.., var lower, var upper]
                && lower.Average(point => point.Worth) >= upper.Average(point => point.Worth)
            )
            {
                classes.RemoveAt(classes.Count - 1);
                classes[^1] = [.. lower, .. upper];
            }
        }

        return new(
            [.. classes.Select(alike => alike.Average(point => point.Price))],
            [.. classes.Select(alike => alike.Average(point => point.Worth))]
        );
    }
}
