namespace SmokFast.Policies.Guards;

/// <summary>Finds what only shows beside the other series: the faults of a whole file, and a series that lacks what the others have.</summary>
internal static class NightReview
{
    // A last period with less than this share of its forecast is taken to be unfinished, if the counts were made before it or its rows end early, or if nothing says when.
    private const double ShareAfterCounts = 0.7;
    private const double ShareUndated = 0.45;

    /// <summary>In standard deviations: chance takes the total of the sales no further below its forecast.</summary>
    private const double Deviations = 4;

    /// <summary>Adds to the series' findings, and returns that of the whole, if any. It is <see cref="Alerts.Withheld"/> if nothing may be decided.</summary>
    public static Finding? Run(IReadOnlyList<SeriesReview> all, Night night)
    {
        int counted = all.Count(series => series.AgeOfCount is not null);
        bool mostAreCounted = counted > all.Count(series => series.LacksCount);
        bool anyHasPast = all.Any(series => !series.IsBlank);
        foreach (SeriesReview series in all)
        {
            if (series.IsBlank && anyHasPast && !night.HasMembers)
            {
                series.Findings.Add(
                    new(Alerts.Withheld, "it is new, and has no sales to forecast from; decide its first order by hand")
                );
            }
            else if (series.LacksCount && mostAreCounted)
            {
                series.Findings.Add(
                    new(Alerts.Withheld, "it has no count, though most series have; give one, also if it is 0")
                );
            }
        }

        int vast = all.Count(series => series.HasVastCount == true);
        int filled = all.Count(series => series.HasVastCount is not null);
        return vast > 1 && 2 * vast > filled
            ? Finding.Of(
                Alerts.Withheld,
                $"the counts of {vast:N0} of {filled:N0} series are far too large for their sales or their limits, so they seem to be in another unit"
            )
            : Unfinished(all, counted, night);
    }

    private static Finding? Unfinished(IReadOnlyList<SeriesReview> all, int counted, Night night)
    {
        double sales = all.Sum(series => series.Latest.Sales);
        double forecast = all.Sum(series => series.Latest.Forecast);
        // A day with no sales at all is a holiday. A week or a month with none is a column that was filled in ahead.
        bool isHoliday = sales <= 0 && night.StepDays < 7;
        bool followsCounts = 2 * all.Count(series => series.AgeOfCount > 0) > counted;
        if (
            night.StepDays < 1
            || forecast <= 0
            || isHoliday
            || sales >= (followsCounts || night.EndsEarly ? ShareAfterCounts : ShareUndated) * forecast
            || forecast - sales < Deviations * Math.Sqrt(all.Sum(series => series.Latest.Variance))
        )
        {
            return null;
        }

        string? proof =
            night.EndsEarly ? "add a row of 0 for its last day"
            : followsCounts || (counted > 0 && !night.AreCountsDated) ? "give counts with its date"
            : null;
        return Finding.Of(
            proof is null ? Alerts.WildValue : Alerts.Withheld,
            $"the sales of {night.LastPeriod} are {100 * sales / forecast:0}% of their forecast, so that period may not be over; if it is not, take its rows out{(proof is null ? "" : $", and if it is, {proof}")}"
        );
    }
}

/// <summary>What the reader knows of a night's files.</summary>
/// <param name="LastPeriod">The label of the last period that has outcomes.</param>
/// <param name="EndsEarly">Whether its rows stop longer before its end than those of any other period.</param>
/// <param name="AreCountsDated">Whether the counts say themselves which period they end.</param>
/// <param name="StepDays">The length of a period.</param>
/// <param name="HasMembers">Whether series are members of groups.</param>
internal sealed record Night(string LastPeriod, bool EndsEarly, bool AreCountsDated, double StepDays, bool HasMembers);
