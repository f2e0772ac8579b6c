using SmokFast.Faults;

namespace SmokFast.Fitting;

/// <summary>
/// Finds the paths with a value far beyond all others, such as a 999999 for "unknown". They still count in the loss, but must not set
/// a scale: one of them would make every step too coarse for the rest.
/// </summary>
internal sealed class Outliers
{
    /// <summary>A value is wild at this many times the distance from the median that holds all but one value in fifty.</summary>
    private const double Wildness = 30;

    private const int LeastPaths = 20,
        MostPaths = 512;

    private readonly PathSet history;
    private readonly double[] medians,
        reaches;

    public Outliers(PathSet history, Sample paths)
    {
        (this.history, medians, reaches) = (history, new double[history.Width], new double[history.Width]);
        Array.Fill(reaches, double.PositiveInfinity);
        int[] rows = paths.Spread(MostPaths).Rows;
        for (int column = 0; column < history.Width && rows.Length >= LeastPaths; column++)
        {
            double[] values = Array.ConvertAll(rows, row => history[row][column]);
            Array.Sort(values);
            double median = medians[column] = values[values.Length / 2];
            int spared = 1 + values.Length / 100;
            double usual = Math.Max(median - values[spared], values[^(1 + spared)] - median);
            reaches[column] =
                usual > 0 && history.Problem.Model.Columns[column].Categories is null
                    ? Wildness * usual
                    : double.PositiveInfinity;
        }
    }

    /// <summary>At most so many rows from all over a sample, less the wild ones, unless all are.</summary>
    public int[] TameRows(Sample sample, int most)
    {
        int[] rows = sample.Spread(most).Rows,
            tame = Array.FindAll(rows, row => WildColumn(row) < 0);
        return tame.Length > 0 ? tame : rows;
    }

    /// <summary>Names the first wild value; null if there is none.</summary>
    public string? Warning()
    {
        int[] wild = [.. Enumerable.Range(0, history.Count).Where(row => WildColumn(row) >= 0)];
        if (wild.Length == 0)
        {
            return null;
        }

        int column = WildColumn(wild[0]);
        return FormattableString.Invariant(
                $"{history.Place(wild[0])}: {Quote.Of(history.Problem.Columns[column])} is {history[wild[0]][column]:G6}, "
            )
            + FormattableString.Invariant(
                $"far beyond its other values (their median is {medians[column]:G6}). {wild.Length} path(s) like this are used as they are."
            );
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int WildColumn(int row)
    {
        ReadOnlySpan<double> path = history[row];
        for (int column = 0; column < path.Length; column++)
        {
            if (Math.Abs(path[column] - medians[column]) > reaches[column])
            {
                return column;
            }
        }

        return -1;
    }
}
