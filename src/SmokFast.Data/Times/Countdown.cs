using SmokFast.Faults;

namespace SmokFast.Data.Times;

/// <summary>Periods' numbers that say how long ago each was, as M-24 to M-1 do.</summary>
internal static class Countdown
{
    private static readonly string[] Words = ["lag", "ago", "back", "prev", "minus"];

    /// <summary>Makes such numbers negative, and refuses those that leave open which way time runs.</summary>
    /// <param name="labels">The labels in the order met.</param>
    /// <param name="areHeadings">Whether they are headings, whose order is the author's own.</param>
    /// <param name="place">Where the first stands.</param>
    public static void Settle(Label[] labels, Func<int, string> textOf, bool areHeadings, Func<string> place)
    {
        if (
            labels is not [{ Form: LabelForm.Number } first, .., { Form: LabelForm.Number } last]
            || LabelColumn.MeaningOf(first.Number) != NumberMeaning.Periods
        )
        {
            return;
        }

        string prefix = DateHeadings.Prefix(textOf(0)).Trim();
        bool hasWord = HeadingWords.RankIn(Words, prefix) is not null;
        bool hasMinus = prefix is [_, '-' or '–'] or [.., ' ', '-' or '–'];
        bool falls = first.Number > last.Number;
        if (hasWord || (falls && (hasMinus || (areHeadings && prefix.EndsWith('-')))))
        {
            foreach (ref Label label in labels.AsSpan())
            {
                label = label with { Number = -label.Number };
            }
        }
        else if (areHeadings && (falls || hasMinus))
        {
            throw new InputException(
                place(),
                $"the headings run from {Quote.Of(textOf(0))} to {Quote.Of(textOf(labels.Length - 1))}, which leaves open which way time runs; head them with dates, or with numbers that rise from the oldest, such as m1, m2."
            );
        }
    }
}
