using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Times;

/// <summary>Finds the one reading that a whole column of labels allows. Where it allows two, the message names the option that chooses.</summary>
/// <param name="labels">The column's distinct labels.</param>
/// <param name="describe">A label's place and text, for a message.</param>
internal sealed class LabelColumn(Label[] labels, Func<int, (string Place, string Text)> describe, DataOptions options)
{
    private static readonly DateOrder[] Orders = [DateOrder.Dmy, DateOrder.Mdy, DateOrder.Ymd];

    /// <summary>Nobody starts to count periods in these ranges, which are the years 1980 to 2079, and 1989 to 2033.</summary>
    private static readonly (double Least, double Most, NumberMeaning Meaning)[] DateRanges =
    [
        (29_221, 65_746, NumberMeaning.SerialDates),
        (6e8, 2e9, NumberMeaning.UnixSeconds),
        (6e11, 2e12, NumberMeaning.UnixMilliseconds),
    ];

    /// <summary>What a number would count, going by its size alone.</summary>
    public static NumberMeaning MeaningOf(double number)
    {
        foreach ((double least, double most, NumberMeaning meaning) in DateRanges)
        {
            if (number >= least && number < most)
            {
                return meaning;
            }
        }

        return NumberMeaning.Periods;
    }

    public LabelReading Settle()
    {
        NumberMeaning numbers = MeaningOfNumbers();
        if (numbers == NumberMeaning.Periods)
        {
            return new() { Numbers = numbers };
        }

        var reading = new LabelReading
        {
            Numbers = numbers,
            Order = options.DateOrder ?? SettleOrder(),
            PartsLoseZeros = labels.Any(label =>
                label is { Form: LabelForm.YearAndPart, Mark: '.', IsShort: false, Second: < 10, Number: > 1000 }
            ),
        };
        if (options.Trained?.Step is null ? HasThirteenParts(reading) : options.Trained.Year == YearKind.Thirteen)
        {
            return reading with { HasThirteenParts = true };
        }

        reading = reading with { PartsAreWeeks = ArePartsWeeks(reading) };
        return reading with { Weeks = CountWeeks(reading) };
    }

    private NumberMeaning MeaningOfNumbers()
    {
        int numeric = labels.Count(label => !double.IsNaN(label.Number));
        int dated = labels.Count(label => label.Form > LabelForm.Number);

        // 202460 is no week, so such a column just counts.
        bool counts = labels.Any(label =>
            label is { Form: LabelForm.YearAndPart, Mark: '\0', Second: 0 or > WeekCount.MostWeeks }
        );
        if (
            numeric > labels.Length / 2
            && (counts || options.Trained is { Step.Unit: StepUnit.Periods, Year: not YearKind.Thirteen })
        )
        {
            return NumberMeaning.Periods;
        }

        double[] plain = [.. labels.Where(label => label.Form == LabelForm.Number).Select(label => label.Number)];

        // Among dates too: a column may have lost its format in some cells only.
        if (plain.Select(MeaningOf).Distinct().ToArray() is [not NumberMeaning.Periods and var meaning])
        {
            return meaning;
        }

        return plain.Length > 0 && plain.Length >= dated ? NumberMeaning.Periods : NumberMeaning.None;
    }

    private DateOrder SettleOrder()
    {
        int[] open =
        [
            .. Where(label =>
                label.Form == LabelForm.UnorderedDate
                && Orders.Any(order => LabelReading.ReadIn(order, label).IsReadable)
            ),
        ];
        List<DateOrder> possible = [.. Orders];
        foreach (int index in open)
        {
            possible.RemoveAll(order => !LabelReading.ReadIn(order, labels[index]).IsReadable);
            if (possible.Count == 0)
            {
                throw Fault(index, "has its day and month in another order than the dates before it.");
            }
        }

        if (options.Trained?.DateOrder is { } trained && possible.Contains(trained))
        {
            return trained;
        }

        // A two-digit year comes first only between dashes, or where nothing else fits.
        if (possible.Count > 1 && open.Any(index => labels[index].Mark != '-'))
        {
            possible.Remove(DateOrder.Ymd);
        }

        foreach (int index in possible.Count > 1 ? open : [])
        {
            DateOrder[] readings = [.. possible.DistinctBy(order => LabelReading.ReadIn(order, labels[index]))];
            if (readings.Length == 1)
            {
                continue;
            }

            // The same day of each month, over the turn of a year, would make no sense the other way round.
            bool isDotted = possible[0] == DateOrder.Dmy && open.All(other => labels[other].Mark == '.');
            if (
                isDotted
                && open.All(other => labels[other].First == labels[index].First)
                && open.Any(other => labels[other].Third != labels[index].Third)
            )
            {
                break;
            }

            // A night's file may have too few dates to tell, and is then checked against its policy's step.
            if (!isDotted || options.Trained?.Step is null)
            {
                throw Ambiguous(index, readings);
            }

            Warn(
                index,
                "is read with the day first, as is usual with dots; say --dates dmy or --dates mdy to be sure."
            );
            break;
        }

        return possible[0];
    }

    /// <summary>Whether each year that runs on into the next ends with a part 13. One that ends with 12 makes any 13 a bad cell.</summary>
    private bool HasThirteenParts(LabelReading reading)
    {
        HashSet<(int Year, int Part)> parts =
        [
            .. labels
                .Where(label => label.Form == LabelForm.YearAndPart)
                .Select(label => ((int)label.First, reading.PartOf(label))),
        ];
        int[] whole =
        [
            .. parts.Where(one => one.Part == 12 && parts.Contains((one.Year + 1, 1))).Select(one => one.Year),
        ];
        return whole.Length > 0
            && parts.All(one => one.Part <= LabelReading.Thirteen)
            && whole.All(year => parts.Contains((year, LabelReading.Thirteen)));
    }

    private bool ArePartsWeeks(LabelReading reading)
    {
        int[] parts = [.. Where(label => label.Form == LabelForm.YearAndPart)];
        if (parts.Length == 0)
        {
            return false;
        }

        // One 13 among years of months is a bad cell, while weeks go past 12 for most of a year.
        int beyondMonths = parts.Count(index => reading.PartOf(labels[index]) > 12);
        int years = parts.DistinctBy(index => labels[index].First).Count();
        if (beyondMonths > (years > 1 ? parts.Length / 12 : 0))
        {
            return true;
        }

        if (years > 1)
        {
            return false;
        }

        if ((options.GivenStep ?? options.Trained?.Step) is { Unit: not StepUnit.Periods } step)
        {
            return step.Unit != StepUnit.Months;
        }

        // 2024-05 is a month by the ISO standard.
        if (labels[parts[0]].Mark is not ('-' or 'P'))
        {
            Warn(parts[0], "is read as a month, but could be a week; say --every 1mo or --every 1w to be sure.");
        }

        return false;
    }

    private WeekCount CountWeeks(LabelReading reading)
    {
        int[] extra =
        [
            .. Where(label =>
                (label.Form == LabelForm.Week || (label.Form == LabelForm.YearAndPart && reading.PartsAreWeeks))
                && label.Second == WeekCount.MostWeeks
                && reading.Read(label).IsReadable
                && ISOWeek.GetWeeksInYear(label.First) < WeekCount.MostWeeks
            ),
        ];
        if (extra.Length == 0)
        {
            return WeekCount.Iso;
        }

        Warn(
            extra[0],
            "is not an ISO week, so it is taken as a whole week of its own, before the next year's first. "
                + "If the two are parts of one week, label both with the date of its first day and give --combine sum."
        );
        return new([.. extra.Select(index => (int)labels[index].First).Distinct()]);
    }

    private InputException Ambiguous(int index, DateOrder[] readings)
    {
        IEnumerable<string> dates = readings.Select(order =>
            new DateTime(LabelReading.ReadIn(order, labels[index]).Local).ToString(
                "d MMMM yyyy",
                CultureInfo.InvariantCulture
            )
        );
        IEnumerable<string> remedies = readings.Select(order => $"--dates {order.ToString().ToLowerInvariant()}");
        return Fault(
            index,
            $"is ambiguous: it could be {string.Join(" or ", dates)}; say which with {string.Join(" or ", remedies)}."
        );
    }

    private IEnumerable<int> Where(Func<Label, bool> test) =>
        Enumerable.Range(0, labels.Length).Where(index => test(labels[index]));

    private InputException Fault(int index, string cause) => new(About(index, cause));

    private void Warn(int index, string cause) => options.Warn?.Invoke(About(index, cause));

    private string About(int index, string cause)
    {
        (string place, string text) = describe(index);
        return $"{place}: {Quote.Of(text)} {cause}";
    }
}
