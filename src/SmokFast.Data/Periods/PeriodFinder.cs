using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>Finds a time from the command line among a file's periods.</summary>
internal sealed class PeriodFinder(TimeColumn times, PeriodScale scale, string file)
{
    public PeriodScale Scale => scale;

    /// <summary>The slot that holds a time, which may be outside the file.</summary>
    public long SlotOf(string text, string option)
    {
        Stamp stamp = times.Read(text);
        if (!stamp.IsReadable)
        {
            throw new InputException(
                $"{option} takes a time like those in {file}, such as {scale.LabelOf(0)}, and not {Quote.Of(text)}."
            );
        }

        // One of the file's own labels may be a little early for its period.
        return times.Readable.Any(own => own.Instant == stamp.Instant)
            ? scale.Grid.SlotOf(stamp)
            : scale.Grid.SlotHolding(stamp);
    }

    public int PeriodOf(string text, string option) =>
        scale.PeriodOf(SlotOf(text, option)) is >= 0 and int period && period < scale.Count
            ? period
            : throw new InputException(
                $"{option} {Quote.Of(text)} is outside {file}, which runs from {scale.LabelOf(0)} to {scale.LabelOf(scale.Count - 1)}."
            );
}
