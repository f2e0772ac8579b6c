using System.Diagnostics;

namespace SmokFast.Fitting;

internal sealed record Split(Sample Training, Sample HeldOut);

/// <summary>Divides the paths for validation.</summary>
internal static class Splits
{
    /// <summary>More held-out paths than this take time, and no longer change which rule wins.</summary>
    private const int MostHeldOut = 8_000;

    /// <summary>Neighbouring rows are often neighbouring days, and too alike to test each other, so they are held out in so many stretches.</summary>
    private const int Stretches = 10;

    private const int RowsToJudgeOrder = 2_000;

    /// <summary>
    /// Holds out up to <paramref name="count"/> different parts, each a <paramref name="share"/> of the paths. In time order they
    /// are the latest, and each is predicted from the paths before it alone.
    /// </summary>
    public static Split[] Make(TrainingRun run, int count, double share)
    {
        Sample paths = run.Paths;
        Debug.Assert(paths.Count > 1, "One path cannot be split, and is always taken as the only scenario.");
        bool inTimeOrder = run.Options.TimeOrdered;
        int[] order = inTimeOrder ? [.. Enumerable.Range(0, paths.Count)] : ShuffledStretches(run, paths);
        double partSize = Math.Max(share * paths.Count, 1);
        List<Split> splits = [];
        for (int part = 0; part < count; part++)
        {
            int start = paths.Count - (int)Math.Round(partSize * (part + 1));
            int end = paths.Count - (int)Math.Round(partSize * part);
            if (start < (inTimeOrder ? 1 : 0))
            {
                break;
            }

            int[] training = inTimeOrder ? order[..start] : [.. order[..start], .. order[end..]];
            splits.Add(new(paths.Pick(training), paths.Pick(order.AsSpan(start..end)).Spread(MostHeldOut)));
        }

        return [.. splits];
    }

    private static int[] ShuffledStretches(TrainingRun run, Sample paths)
    {
        // Where the rows are sorted by a covariate, a stretch would take a whole range of it out of training.
        int[] rows = paths.Spread(RowsToJudgeOrder).Rows;
        bool isSorted = Enumerable
            .Range(0, run.Model.Spec.Covariates.Length)
            .Any(column => IsSortedBy(run.History, rows, column));
        int length = isSorted ? 1 : Math.Max(paths.Count / Stretches, 1);
        int[][] stretches = [.. Enumerable.Range(0, paths.Count).Chunk(length)];
        run.RandomFor(RandomUse.Splits).Shuffle(stretches);
        return [.. stretches.SelectMany(stretch => stretch)];
    }

    /// <summary>Whether a number only ever rises or only ever falls, or each category's rows stand together.</summary>
    private static bool IsSortedBy(PathSet history, int[] rows, int column)
    {
        double[] values = Array.ConvertAll(rows, row => history[row][column]);
        int[] changes =
        [
            .. values.Zip(values.Skip(1), (before, after) => Math.Sign(after - before)).Where(change => change != 0),
        ];
        if (history.Problem.Model.Columns[column].Categories is null)
        {
            return changes.Distinct().Count() == 1;
        }

        return changes.Length > 0 && changes.Length < values.Distinct().Count();
    }
}
