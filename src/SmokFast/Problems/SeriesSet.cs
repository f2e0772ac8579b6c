using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;
using SmokFast.Problems;

namespace SmokFast;

/// <summary>The series of an ongoing problem, on one timeline: a history to train on, or to evaluate against.</summary>
public sealed class SeriesSet
{
    private readonly Series[] series;

    /// <summary>Checks the series against the problem.</summary>
    /// <param name="problem">An ongoing problem.</param>
    /// <param name="timeline">The periods.</param>
    /// <param name="series">At least one series.</param>
    /// <exception cref="InputException">A series does not fit the problem, or holds a value that cannot be.</exception>
    public SeriesSet(Problem problem, Timeline timeline, IEnumerable<Series> series)
    {
        ArgumentNullException.ThrowIfNull(problem);
        ArgumentNullException.ThrowIfNull(timeline);
        Problem = problem.IsOngoing
            ? problem
            : throw new InputException("this problem has a fixed horizon; put its history in a PathSet.");
        Timeline = timeline;
        this.series = [.. series];
        Width = problem.Columns.Count - problem.Model.Spec.Covariates.Length;
        if (this.series.Length == 0)
        {
            throw new InputException("there are no series.");
        }

        if (timeline.Step is null && problem.Model.Unrolled.CalendarUse is { } use)
        {
            throw use.Fault("needs dates, but these periods are only numbered");
        }

        foreach (Series one in this.series)
        {
            CheckShape(one);
        }

        (this.series, Groups) = problem.Model.HasMembers
            ? MemberGroups.Complete(this)
            : (this.series, [.. Enumerable.Range(0, this.series.Length).Select(index => (int[])[index])]);
        Array.ForEach(this.series, CheckFacts);
        Problem = WithLeadTimes();
    }

    /// <summary>The problem that the series belong to.</summary>
    public Problem Problem { get; }

    /// <summary>The periods.</summary>
    public Timeline Timeline { get; }

    /// <summary>The series, in the order given. After them comes one for each group of members that had none for its whole.</summary>
    public IReadOnlyList<Series> Series => series;

    /// <summary>The series that are played together: each alone, or else a whole and then its members.</summary>
    internal int[][] Groups { get; }

    /// <summary>The number of uncertain values in a period.</summary>
    internal int Width { get; }

    /// <summary>The first period that any series has.</summary>
    internal int Start => series.Min(one => one.First);

    /// <summary>The period after the last that any series has.</summary>
    internal int End => series.Max(one => one.First + LengthOf(one));

    internal int LengthOf(Series one) =>
        Width > 0 ? one.Values.Length / Width : one.Length ?? one.RecordedDecisions.Length / Problem.Decisions.Count;

    /// <summary>Names a series, or one of its periods (on the timeline), in a message.</summary>
    internal string Place(Series one, int? period = null) =>
        Describe(Problem, (one.Name, one.Group)) + (period is { } known ? $", {Timeline.TimeOf(known)}" : "");

    internal static string Describe(Problem problem, (string Name, string Group) one)
    {
        string group = one.Group.Length == 0 ? "" : $" of {Quote.Of(one.Group)}";
        return (one.Name.Length, problem.Model.Spec.MemberSet) switch
        {
            (0, null) => "the series",
            (_, null) => $"the series {Quote.Of(one.Name)}",
            (0, _) => $"the whole{group}",
            (_, { } set) => $"the {set.Name} {Quote.Of(one.Name)}{group}",
        };
    }

    /// <summary>The same series, for a problem with the same columns.</summary>
    internal SeriesSet For(Problem other) => new(other, Timeline, series);

    /// <summary>What was known before a period: each series up to it, less those that start later.</summary>
    internal SeriesSet Until(int period)
    {
        Series Cut(Series one)
        {
            int length = Math.Min(LengthOf(one), period - one.First);
            return one.With(one.Values[..(length * Width)], length, Problem);
        }

        IEnumerable<int> begun = Groups
            .Where(group => group.Skip(Math.Min(group.Length - 1, 1)).Any(index => series[index].First < period))
            .SelectMany(group => group);
        return new(
            Problem,
            Timeline,
            begun.Order().Select(index => series[index]).Where(one => one.First < period).Select(Cut)
        );
    }

    private void CheckFacts(Series one)
    {
        if (PathSet.Fault(Problem.Model, one.Covariates.Span) is { } cause)
        {
            throw new InputException(Place(one), cause);
        }
    }

    private void CheckShape(Series one)
    {
        Model model = Problem.Model;
        int covariates = model.Spec.Covariates.Length;
        if (one.Covariates.Length != covariates)
        {
            throw new InputException(
                Place(one),
                $"it has {one.Covariates.Length} covariates, but the problem has {covariates}."
            );
        }

        CheckPeriods(one, 0, one.Values.Span, model.Columns.AsSpan(covariates), "values");
        if (!one.RecordedDecisions.IsEmpty)
        {
            CheckPeriods(one, one.Unrecorded, one.RecordedDecisions.Span, model.Decisions, "recorded decisions");
        }

        if (!one.RecordedStates.IsEmpty)
        {
            CheckPeriods(one, one.Unrecorded, one.RecordedStates.Span, model.States, "recorded states");
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CheckPeriods(
        Series one,
        int from,
        ReadOnlySpan<double> values,
        ReadOnlySpan<Variable> variables,
        string what
    )
    {
        if (values.Length != (long)(LengthOf(one) - from) * variables.Length)
        {
            throw new InputException(
                Place(one),
                $"its {values.Length} {what} are not {variables.Length} for each of its periods."
            );
        }

        for (int at = 0; at < values.Length; at++)
        {
            if (Math.Abs(values[at]) > Limits.Magnitude)
            {
                (int period, int variable) = Math.DivRem(at, variables.Length);
                string name = Quote.Of(variables[variable].Name);
                throw new InputException(
                    Place(one, one.First + from + period),
                    FormattableString.Invariant($"{name} is {values[at]}, but must be a finite number within ±1e100.")
                );
            }
        }
    }

    /// <summary>The problem with room in its pipelines for these series' lead times, unless a history has sized them already.</summary>
    private Problem WithLeadTimes()
    {
        ProblemSpec spec = Problem.Model.Spec;
        CovariateSpec[] covariates = [.. spec.Covariates];
        foreach (int column in Problem.Model.Unrolled.LeadColumns.Where(column => covariates[column].Leads is null))
        {
            double LeadOf(Series one) => one.Covariates.Span[column];
            if (
                Array.Find(series, one =>
                    LeadOf(one) is < 0 or > Limits.LongestLag || !double.IsInteger(LeadOf(one))
                ) is
                { } faulty
            )
            {
                throw new InputException(
                    Place(faulty),
                    FormattableString.Invariant(
                        $"the lead time {Quote.Of(covariates[column].Name)} is {LeadOf(faulty)}, but must be a whole number of periods from 0 to {Limits.LongestLag}."
                    )
                );
            }

            covariates[column] = covariates[column] with { Leads = LeadRange.Of(Array.ConvertAll(series, LeadOf)) };
        }

        QuantitySpec[] uncertain = Array.ConvertAll(spec.Uncertain, value =>
            value.Leads is null ? WithLeads(value) : value
        );
        return covariates.SequenceEqual(spec.Covariates) && uncertain.SequenceEqual(spec.Uncertain)
            ? Problem
            : new(spec with { Covariates = covariates, Uncertain = uncertain });
    }

    /// <summary>An uncertain value with its range, if it is the lead time of orders. The longest in a thousand set none.</summary>
    private QuantitySpec WithLeads(QuantitySpec value)
    {
        Model model = Problem.Model;
        int[] columns = Array.FindAll(model.Unrolled.ArrivalColumns, column =>
            model.Columns[column].Quantity == value.Name
        );
        List<double> leads = [];
        foreach (
            (Series one, int column) in series.SelectMany(one =>
                columns.Select(column => (one, column - model.Spec.Covariates.Length))
            )
        )
        {
            for (int period = 0; period < LengthOf(one); period++)
            {
                double lead = one.Values.Span[period * Width + column];
                if (lead is < 0 or > Limits.LongestLag)
                {
                    throw new InputException(
                        Place(one, one.First + period),
                        FormattableString.Invariant(
                            $"the lead time {Quote.Of(value.Name)} is {lead}, but must be from 0 to {Limits.LongestLag} periods."
                        )
                    );
                }

                leads.AddRange(double.IsNaN(lead) ? [] : [Math.Ceiling(lead)]);
            }
        }

        leads.Sort();
        return columns.Length == 0 ? value
            : leads.Count > 0 ? value with { Leads = LeadRange.Of([leads[0], leads[^(1 + leads.Count / 1000)]]) }
            : throw new InputException(
                value.Place,
                $"no order of the history has its lead time {Quote.Of(value.Name)}."
            );
    }
}
