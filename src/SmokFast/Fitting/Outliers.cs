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

    /// <summary>Fewer paths cannot say what is usual, and more say no more.</summary>
    private const int LeastPaths = 20;
    private const int MostPaths = 512;

    private readonly PathSet history;
    private readonly PathSizes? sizes;
    private readonly double[] medians;
    private readonly double[] reaches;
    private readonly Lazy<int[]> wildRows;

    /// <summary>With sizes, a value that grows with its path is judged beside the path's level: a large item is not wild.</summary>
    public Outliers(PathSet history, Sample paths, PathSizes? sizes = null)
    {
        this.history = history;
        this.sizes = sizes;
        wildRows = new(() => [.. Enumerable.Range(0, history.Count).Where(row => WildColumn(row) >= 0)]);
        medians = new double[history.Width];
        reaches = new double[history.Width];
        Array.Fill(reaches, double.PositiveInfinity);
        int[] rows = paths.Spread(MostPaths).Rows;
        for (int column = 0; column < history.Width && rows.Length >= LeastPaths; column++)
        {
            double[] values = Array.ConvertAll(rows, row =>
                sizes?.InUnits(history[row], column) ?? history[row][column]
            );
            Array.Sort(values);
            double median = medians[column] = values[values.Length / 2];
            int spared = 1 + values.Length / 100;
            double usual = Math.Max(median - values[spared], values[^(1 + spared)] - median);
            if (usual > 0 && history.Problem.Model.Columns[column].Categories is null)
            {
                reaches[column] = Wildness * usual;
            }
        }
    }

    /// <summary>At most so many rows from all over a sample, less the wild ones, unless all are.</summary>
    public int[] TameRows(Sample sample, int most)
    {
        int[] rows = sample.Spread(most).Rows;
        int[] tame = Array.FindAll(rows, row => WildColumn(row) < 0);
        return tame.Length > 0 ? tame : rows;
    }

    public bool AnyIsWild(ReadOnlySpan<int> rows)
    {
        int[] wild = wildRows.Value;
        for (int at = 0; wild.Length > 0 && at < rows.Length; at++)
        {
            if (Array.BinarySearch(wild, rows[at]) >= 0)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Names the first wild value; null if there is none.</summary>
    public string? Warning()
    {
        int[] wild = wildRows.Value;
        if (wild is not [int first, ..])
        {
            return null;
        }

        int column = WildColumn(first);
        string name = Quote.Of(history.Problem.Columns[column]);
        double median = medians[column] * (sizes?.UnitOf(history[first], column) ?? 1);
        return FormattableString.Invariant(
            $"{history.Place(first)}: {name} is {history[first][column]:G6}, far beyond its other values (their median is {median:G6}). {wild.Length} path(s) like this are used as they are."
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int WildColumn(int row)
    {
        ReadOnlySpan<double> path = history[row];
        double level = sizes?.Level.Of(path) ?? 1;
        for (int column = 0; column < path.Length; column++)
        {
            double value = sizes is not null && sizes.Grows[column] ? path[column] / level : path[column];
            if (Math.Abs(value - medians[column]) > reaches[column])
            {
                return column;
            }
        }

        return -1;
    }
}
