using SmokFast.Numerics;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Ongoing;

/// <summary>Consecutive rows of the table that belong to one series; or to a group's head, whose members' rows then follow at even steps.</summary>
internal readonly record struct Stretch(int First, int Count)
{
    public int End => First + Count;

    /// <summary>The lanes that play it: 1, or a head and its members.</summary>
    public int Lanes { get; init; } = 1;

    /// <summary>The rows from one of those lanes' to the next's.</summary>
    public int Stride { get; init; }
}

/// <summary>Where the periods of a sample lie in a table. Each member has a row for all of its group's periods, also where it was not there.</summary>
internal sealed class TableLayout
{
    private readonly int[] firstRows;

    public TableLayout(SeriesSample sample)
    {
        List<Stretch> groups = [];
        List<int> parts = [];
        List<int> starts = [];
        int heads = sample.Model.HasMembers ? 1 : 0;
        foreach (IGrouping<int, SeriesPart> group in sample.Parts.GroupBy(part => part.Group))
        {
            int start = group.Min(part => part.Series.First + part.Start);
            int length = group.Max(part => part.Series.First + part.End) - start;
            groups.Add(new(RowCount, length) { Lanes = heads + group.Count(), Stride = length });
            starts.Add(start);
            parts.AddRange(
                group.Select(
                    (part, member) => RowCount + (heads + member) * length + part.Series.First + part.Start - start
                )
            );
            RowCount = checked(RowCount + groups[^1].Lanes * length);
        }

        Groups = [.. groups];
        Starts = [.. starts];
        PartRows = [.. parts];
        firstRows = Array.ConvertAll(Groups, group => group.First);
        Series = [.. Groups.SelectMany(group => RowsOf(group.First).Select(first => new Stretch(first, group.Count)))];
    }

    public int RowCount { get; }

    /// <summary>Each series that stands alone, or each group.</summary>
    public Stretch[] Groups { get; }

    /// <summary>The period of each one's first row, on the timeline.</summary>
    public int[] Starts { get; }

    /// <summary>The rows of each lane.</summary>
    public Stretch[] Series { get; }

    /// <summary>The first row of each part of the sample.</summary>
    public int[] PartRows { get; }

    /// <summary>The group that a row lies in.</summary>
    public Stretch GroupAt(int row) =>
        Groups[Array.BinarySearch(firstRows, row) is var found && found >= 0 ? found : ~found - 1];

    /// <summary>A head's row, and those of its members in the same period.</summary>
    public IEnumerable<int> RowsOf(int head)
    {
        Stretch group = GroupAt(head);
        return Enumerable.Range(0, group.Lanes).Select(lane => head + lane * group.Stride);
    }

    /// <summary>The fewest lanes, in whole tiles, that hold so many copies of the largest group with little to spare.</summary>
    public int WidthFor(int copies)
    {
        const double LeastUse = 0.79;
        int lanes = copies * Groups.Max(group => group.Lanes);
        int width = Simd.RoundUp(lanes, FloatRows.Width);
        while (width / lanes * lanes < LeastUse * width && width < 4 * FloatRows.Width)
        {
            width += FloatRows.Width;
        }

        return width;
    }
}
