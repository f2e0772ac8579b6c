namespace SmokFast.Signals;

/// <summary>
/// What a series remembers of how one flag, such as a holiday or a promotion, moves one value: in the flagged periods, and
/// in those just before. One shop closes on holidays where the next doubles its sales, and no pooled weight can tell them apart.
/// </summary>
internal sealed class EventMemory(int column, int flag, int start)
{
    public const int Length = 7;

    /// <summary>A half-life of ten events, about a year of holidays.</summary>
    private const double Decay = 0.93;

    // Each pair is a sum of surprises, and the sum of the forecasts that they were surprises to.
    private const int DuringAt = 0;
    private const int BeforeAt = 2;
    private const int LastAt = 4;
    private const int WasFlaggedAt = 6;

    public int Column => column;

    public int Flag => flag;

    /// <summary>By what share of its forecast a period should come out higher, given its own flag and the next one's. A doubt counts as that much forecast with no surprise.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Lift(ReadOnlySpan<double> memory, double flagged, double nextFlagged, double doubt = 0)
    {
        if (flagged == 0 && nextFlagged == 0)
        {
            return 0;
        }

        ReadOnlySpan<double> sums = memory.Slice(start + (flagged == 0 ? BeforeAt : DuringAt), 2);
        return sums[1] > 0 ? sums[0] / (sums[1] + doubt) : 0;
    }

    public void Remember(Span<double> memory, double value, double forecast, double flagged)
    {
        Span<double> state = memory.Slice(start, Length);
        double surprise = double.IsNaN(value) ? 0 : value - forecast;
        double weight = double.IsNaN(value) ? 0 : Math.Abs(forecast);
        bool isFlagged = Math.Abs(flagged) > 0;
        if (isFlagged)
        {
            Add(state[DuringAt..], surprise, weight);
        }

        if (isFlagged && state[WasFlaggedAt] == 0)
        {
            Add(state[BeforeAt..], state[LastAt], state[LastAt + 1]);
        }

        state[LastAt] = surprise;
        state[LastAt + 1] = weight;
        state[WasFlaggedAt] = isFlagged ? 1 : 0;
    }

    private static void Add(Span<double> sums, double surprise, double weight)
    {
        if (weight > 0)
        {
            sums[0] = Decay * sums[0] + surprise;
            sums[1] = Decay * sums[1] + weight;
        }
    }
}
