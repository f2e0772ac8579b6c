namespace SmokFast.Data.Columns;

/// <summary>
/// A list of numbers, NaN where unknown. Most are counts, flags or codes, so a chunk takes two bytes a number until it meets
/// one that needs eight, and none while it is all unknown.
/// </summary>
internal sealed class NumberColumn
{
    private const short Unknown = short.MinValue;

    private readonly List<(short[]? Narrow, double[]? Wide)> chunks = [];

    public double this[int row]
    {
        get
        {
            (int chunk, int at) = Math.DivRem(row, IntColumn.Chunk);
            (short[]? narrow, double[]? wide) = chunk < chunks.Count ? chunks[chunk] : default;
            return wide is not null ? wide[at] : Widen(narrow?[at] ?? Unknown);
        }
        set
        {
            (int chunk, int at) = Math.DivRem(row, IntColumn.Chunk);
            while (chunks.Count <= chunk)
            {
                chunks.Add(default);
            }

            (short[]? narrow, double[]? wide) = chunks[chunk];
            short small = double.IsNaN(value) ? Unknown : (short)value;
            if (wide is not null)
            {
                wide[at] = value;
            }
            else if (!Widen(small).Equals(value))
            {
                wide = Array.ConvertAll(narrow ?? Empty(), Widen);
                wide[at] = value;
                chunks[chunk] = (null, wide);
            }
            else if (narrow is not null || small != Unknown)
            {
                narrow ??= Empty();
                narrow[at] = small;
                chunks[chunk] = (narrow, null);
            }
        }
    }

    private static double Widen(short value) => value == Unknown ? double.NaN : value;

    private static short[] Empty()
    {
        short[] chunk = new short[IntColumn.Chunk];
        Array.Fill(chunk, Unknown);
        return chunk;
    }
}
