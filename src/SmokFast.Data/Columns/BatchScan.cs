using System.Runtime.InteropServices;

namespace SmokFast.Data.Columns;

/// <summary>
/// One thread's look at whole columns of a batch. It gives each row a code for its names and one for its time, reads the
/// numbers that leave no doubt, and marks every other row as odd. It decides nothing, so batches may be scanned in any order.
/// </summary>
/// <param name="names">The columns whose cells matter only as a whole, such as keys and categories.</param>
internal sealed class BatchScan(CellReader cells, int[] names, int[] times, int[] numeric, TimeGrain? grain)
{
    private readonly Coder nameCoder = new(names, null);
    private readonly Coder timeCoder = new(times, grain);
    private readonly List<bool> odd = [];
    private readonly List<double> rests = [];
    private readonly List<double>[] numbers = [.. numeric.Select(_ => new List<double>())];

    /// <summary>Whether a row of totals could show in nothing but its first cell.</summary>
    public bool ChecksLabels { get; init; }

    public Span<bool> Odd => CollectionsMarshal.AsSpan(odd);

    public Span<int> NameCodes => nameCoder.Codes;

    public Span<int> TimeCodes => timeCoder.Codes;

    public Span<double> Rests => CollectionsMarshal.AsSpan(rests);

    /// <summary>For each code of names: a row that has been read by itself and was sound, or what else is known.</summary>
    public List<int> LikeRows { get; } = [];

    /// <summary>For each code of times: its code in the table, or what else is known.</summary>
    public List<int> KnownTimes { get; } = [];

    /// <param name="position">A position among the columns of numbers.</param>
    public Span<double> Numbers(int position) => CollectionsMarshal.AsSpan(numbers[position]);

    public void Scan(Batch batch)
    {
        Sized(odd, batch.Count).Clear();
        Sized(rests, batch.Count).Clear();
        batch.MarkUneven(cells.Shape.UsualWidth, Odd);
        nameCoder.Encode(batch, Rests, LikeRows);
        timeCoder.Encode(batch, Rests, KnownTimes);
        for (int position = 0; position < numeric.Length; position++)
        {
            Span<double> read = Sized(numbers[position], batch.Count);
            batch.ReadNumbers(numeric[position], cells.Numbers.Mark, read);
            MarkUnsettled(read, Odd);
        }

        bool mayHaveExtraCells = cells.Shape.HasTrailingSeparators;
        for (int index = 0; (ChecksLabels || mayHaveExtraCells) && index < batch.Count; index++)
        {
            var row = new Row(batch, index);
            odd[index] |= ChecksLabels && TotalLabels.KindOf(row[row.FirstFilled]) != TotalKind.None;
            odd[index] |= mayHaveExtraCells && cells.Shape.HasExtraCells(row);
        }
    }

    private static void MarkUnsettled(ReadOnlySpan<double> numbers, Span<bool> marks)
    {
        for (int row = 0; row < numbers.Length; row++)
        {
            marks[row] |= Math.Abs(numbers[row]) > Faults.Limits.Magnitude;
        }
    }

    private static Span<T> Sized<T>(List<T> list, int count)
    {
        CollectionsMarshal.SetCount(list, count);
        return CollectionsMarshal.AsSpan(list);
    }

    /// <summary>Gives rows one code for their cells in some columns together.</summary>
    private sealed class Coder(int[] columns, TimeGrain? grain)
    {
        private readonly CodeBook[] books = [.. columns.Select(_ => new CodeBook())];
        private readonly CodeBook[] pairs = [.. columns.Select(_ => new CodeBook())];
        private readonly List<int> codes = [];
        private readonly List<int> next = [];

        public Span<int> Codes => CollectionsMarshal.AsSpan(codes);

        public void Encode(Batch batch, Span<double> rests, List<int> meanings)
        {
            Span<int> all = Sized(codes, batch.Count);
            all.Clear();
            for (int at = 0; at < columns.Length; at++)
            {
                Span<int> own = at == 0 ? all : Sized(next, batch.Count);
                if (grain is null)
                {
                    batch.Encode(columns[at], books[at], own);
                }
                else
                {
                    batch.EncodeRounded(columns[at], grain, books[at], own, rests);
                }

                for (int row = 0; at > 0 && row < all.Length; row++)
                {
                    all[row] = pairs[at].CodeOf((long)all[row] << 32 | (uint)own[row]);
                }
            }

            int count = columns.Length == 0 ? 1 : (columns.Length == 1 ? books : pairs)[^1].Count;
            meanings.AddRange(Enumerable.Repeat(TypedRowReader.Unmet, Math.Max(count, 1) - meanings.Count));
        }
    }
}
