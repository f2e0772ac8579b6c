using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>
/// Replaces each censored value of some paths, such as the sales of a day that sold out, by a draw of what was really wanted.
/// Each column is forecast from what came before it, and <see cref="Residuals"/> says how far beyond a bound the value goes.
/// The two are fitted in turns, as the forecast must not take the bounds for values.
/// </summary>
internal static class PathUncensoring
{
    /// <summary>With half of the values censored, each round about halves what is left of their bias.</summary>
    private const int Rounds = 6;

    /// <summary>The same paths always get the same draws, so that policies are compared on equal terms.</summary>
    private const int Seed = 1;

    /// <summary>The paths with such draws, the share of paths that needed one, and the share of the cells that might have.</summary>
    public static (PathSet Paths, double PathShare, double CellShare) Apply(PathSet paths)
    {
        Model model = paths.Problem.Model;
        if (model.Unrolled.Censorings.Length == 0 || paths.IsUncensored)
        {
            return (paths, 0, 0);
        }

        double[] table = paths.Values.ToArray();
        bool[] needsDraw = new bool[paths.Count];
        var random = new Random(Seed);
        CensoredColumn[] columns = Array.ConvertAll(ReadFlags(paths), flags => new CensoredColumn(
            paths,
            flags.Column,
            flags.IsCensored
        ));

        // The stages of one series share their errors' distribution, which a long tail needs all the data for.
        foreach (
            CensoredColumn[] series in columns
                .GroupBy(column => model.Columns[column.Index].Series)
                .Select(group => group.ToArray())
        )
        {
            if (!series.Any(column => column.IsCensored.Contains(true)))
            {
                continue;
            }

            Residuals residuals = Fit(series, table);
            foreach (CensoredColumn column in series)
            {
                column.Fill(table, (bound, forecast) => residuals.Draw(bound, forecast, random.NextDouble()));
                needsDraw = [.. needsDraw.Zip(column.IsCensored, (before, now) => before || now)];
            }
        }

        static double Share(bool[] flags) => flags.Average(flag => flag ? 1 : 0);
        return (paths.Uncensored(table), Share(needsDraw), columns.Average(column => Share(column.IsCensored)));
    }

    private static Residuals Fit(CensoredColumn[] series, double[] table)
    {
        bool isCount = series.All(column => column.Recorded.All(double.IsInteger));
        Residuals? residuals = null;
        for (int round = 0; round < Rounds; round++)
        {
            Array.ForEach(series, column => column.Forecast(table));
            residuals = Residuals.Fit(series.SelectMany(column => column.Observations), isCount);
            Array.ForEach(series, column => column.Fill(table, residuals.Expected));
        }

        return residuals!;
    }

    private static (int Column, bool[] IsCensored)[] ReadFlags(PathSet paths)
    {
        Model model = paths.Problem.Model;
        Censoring[] censorings = model.Unrolled.Censorings;
        bool[][] flags = Array.ConvertAll(censorings, _ => new bool[paths.Count]);
        using var tape = new LaneTape(
            model.TapeOf(censorings.Select(censoring => censoring.Flag)),
            4 * Simd.Width,
            differentiable: false
        );
        foreach (int[] rows in Enumerable.Range(0, paths.Count).Chunk(tape.Width))
        {
            tape.Load(paths.Table, rows, paths.Width);
            tape.ForwardAll();
            foreach ((Censoring censoring, bool[] isCensored) in censorings.Zip(flags))
            {
                int slot = tape.Tape.SlotOf(censoring.Flag);
                Array.ForEach(rows, row => isCensored[row] = tape.At(slot, row - rows[0]) != 0);
            }
        }

        return [.. censorings.Select(censoring => censoring.Column).Zip(flags)];
    }
}
