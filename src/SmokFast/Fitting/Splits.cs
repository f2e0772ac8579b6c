namespace SmokFast.Fitting;

internal sealed record Split(Sample Training, Sample HeldOut);

/// <summary>Divides the paths for validation.</summary>
internal static class Splits
{
    public const int TooFewToSplit = 5;

    private const int MostHeldOut = 8_000;

    /// <summary>Neighbouring rows are often neighbouring days, and too alike to test each other, so they are held out in so many stretches.</summary>
    private const int Stretches = 10;

    /// <summary>
    /// Holds out <paramref name="count"/> different parts, each a <paramref name="share"/> of the paths. In time order they
    /// are the latest, and each is predicted from the paths before it alone.
    /// </summary>
    public static Split[] Make(TrainingRun run, int count, double share)
    {
        Sample paths = run.Paths;
        int[] order = [.. Enumerable.Range(0, paths.Count)];
        if (!run.Options.TimeOrdered)
        {
            int[][] stretches = [.. order.Chunk(IsSorted(run) ? 1 : Math.Max(paths.Count / Stretches, 1))];
            run.RandomFor(1).Shuffle(stretches);
            order = [.. stretches.SelectMany(stretch => stretch)];
        }

        share = Math.Max(share, 1.0 / paths.Count);
        int Edge(int part) => paths.Count - (int)Math.Round(paths.Count * share * part);
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(part => (Start: Edge(part + 1), End: Edge(part)))
                .Where(part =>
                    part.Start >= (run.Options.TimeOrdered ? 1 : 0)
                    && part.End > part.Start
                    && part.End - part.Start < paths.Count
                )
                .Select(part => new Split(
                    paths.Pick(
                        run.Options.TimeOrdered
                            ? order.AsSpan(0, part.Start)
                            : [.. order.AsSpan(0, part.Start), .. order.AsSpan(part.End)]
                    ),
                    paths.Pick(order.AsSpan(part.Start..part.End)).Spread(MostHeldOut)
                )),
        ];
    }

    /// <summary>
    /// Whether the paths list all that can happen, rather than sample it: a tree that branches after every decision, or a
    /// handful of paths that recur. Then there is no noise to overfit, and holding a path out would only lose a scenario.
    /// </summary>
    public static bool AreScenarios(TrainingRun run)
    {
        const int MostScenarios = 1024,
            Handful = 16,
            FewestInSample = 9,
            MostInFan = 24;
        if (run.Options.AreScenarios is { } stated)
        {
            return stated || run.Paths.Count == 1;
        }

        (Sample paths, PathSet history) = (run.Paths, run.History);
        int covariates = run.Model.Spec.Covariates.Length;
        bool recur = paths.Weights.All(weight => weight > 1),
            blind = paths.Rows.Distinct(new Sample.SamePrefix(history, covariates)).Count() == 1;
        if (
            paths.Count <= TooFewToSplit
            || (blind && (paths.Count < FewestInSample || (paths.Count <= Handful && recur) || IsFan()))
        )
        {
            return true;
        }

        // Written by hand: a few paths that take the same few values in every stage.
        bool IsFan() =>
            paths.Count <= MostInFan
            && run.Model.Stages > 1
            && paths.Rows.SelectMany(row => history[row][covariates..].ToArray()).Distinct().Count()
                <= paths.Count * (history.Width - covariates) / 10;

        // A rule that sees the whole path has nothing left to branch on; there, only values that recur tell a tree from a sample.
        int[] seen =
        [
            .. Enumerable
                .Range(0, run.Model.Stages)
                .Select(stage => run.OutputsAt(stage) > 0 ? run.Model.KnownColumns[stage] : 0)
                .Where(known => known > 0),
        ];
        bool IsDiscrete(int column) => paths.Rows.DistinctBy(row => history[row][column]).Count() <= paths.Count / 3;
        return paths.Count <= MostScenarios
            && (blind || recur)
            && seen.All(known =>
                known < history.Width
                    ? paths
                        .Rows.GroupBy(row => row, new Sample.SamePrefix(history, known))
                        .All(node => node.Count() > 1)
                    : paths.Count <= Handful || Enumerable.Range(0, known).All(IsDiscrete)
            );
    }

    /// <summary>Whether the rows are sorted by a covariate, or grouped by a category. A stretch would then take a whole range of it out of training.</summary>
    private static bool IsSorted(TrainingRun run) =>
        Enumerable
            .Range(0, run.Model.Spec.Covariates.Length)
            .Any(column =>
            {
                double[] values = Array.ConvertAll(run.Paths.Spread(2_000).Rows, row => run.History[row][column]);
                int[] turns =
                [
                    .. values
                        .Zip(values.Skip(1), (before, after) => Math.Sign(after - before))
                        .Where(turn => turn != 0),
                ];
                return turns.Length > 0
                    && (
                        run.Model.Columns[column].Categories is null
                            ? turns.Distinct().Count() == 1
                            : turns.Length < values.Distinct().Count()
                    );
            });
}
