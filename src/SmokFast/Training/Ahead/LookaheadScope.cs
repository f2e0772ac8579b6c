using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Training.Ahead;

/// <summary>What an ongoing problem has to gain from looking ahead, and how far it must look.</summary>
internal sealed class LookaheadScope
{
    /// <summary>A plan looks at least this far past its lead times, so that its end does not bend its start.</summary>
    private const int ShortestPlan = 10;

    /// <summary>In days: the time until a part of the date next changes or comes round. A month's first day is all that is planned for.</summary>
    private static readonly double[] CycleDays = [1, 7, 31, 31];

    private readonly SeriesReader reader;
    private readonly Model model;

    public LookaheadScope(SeriesReader reader)
    {
        this.reader = reader;
        model = reader.Model;
    }

    /// <summary>Whether the problem itself tells of coming periods, which a rule would have to rediscover from the history.</summary>
    public bool IsTold => Leaves(model.Roots).Any(IsTelling);

    /// <summary>Whether a hard constraint on what carries over follows the date or what is known ahead. Only a plan is sure to keep that.</summary>
    public bool HasDeadlines => Leaves(HardGaps.Where(gap => Leaves([gap]).Any(IsCarried))).Any(IsTelling);

    /// <summary>Whether coming periods can be told apart at all.</summary>
    public bool Changes => Leaves(model.Roots).Any(IsForeseen);

    /// <summary>Whether something that multiplies a decision changes in a way that can be foreseen.</summary>
    public bool HasPrices => Leaves(Factors).Any(IsForeseenPrice);

    /// <summary>Whether what carries over has hard limits.</summary>
    public bool HasStore => HardGaps.Any(gap => Leaves([gap]).Any(IsCarried));

    /// <summary>The periods from now to the same time of the longest cycle of the date that the problem reads.</summary>
    public int DateCycle => model.UsedDateParts().Select(PeriodsOf).DefaultIfEmpty().Max();

    /// <summary>All that is known ahead, a cycle of the data, and one of each part of the date that limits go by.</summary>
    public int Periods
    {
        get
        {
            Node[] leaves = [.. Leaves(model.Roots)];
            int known = leaves
                .Select(leaf => ColumnOf(leaf) is int column ? reader.Known.Reach(column) + 1 : 0)
                .DefaultIfEmpty()
                .Max();
            int season = reader.View.Seasons.Select(season => season.CountOpenSlots()).FirstOrDefault();
            int day = leaves.Any(IsDate) ? PeriodsOf(0) : 0;
            IEnumerable<Node> limits = model.Unrolled.Constraints.Select(constraint => constraint.Gap);

            // A state that starts anew each month sets no deadline, and a month of hours is slow to solve.
            IEnumerable<Node> weekly = Leaves(limits).Where(leaf => IsDate(leaf) && CycleDays[leaf.Index] <= 7);
            IEnumerable<Node> named = Node.Closure(limits, node => !node.IsState).Where(IsDate);
            int dated = weekly.Concat(named).Select(part => PeriodsOf(part.Index)).DefaultIfEmpty().Max();
            int leads = model
                .Carries.Where(carry => carry.Origin.Varies)
                .GroupBy(carry => carry.Origin)
                .Select(lags => lags.Max(carry => carry.Lag))
                .Distinct()
                .Sum();
            int periods = Math.Max(known, leads - 1 + ((int[])[season, day, dated, ShortestPlan]).Max());
            return Math.Min(periods, LookaheadRule.MostPeriodsOf(model.PlanProgram!));
        }
    }

    private IEnumerable<Node> HardGaps => model.ConstraintsAt(0).Select(constraint => constraint.Gap);

    private IEnumerable<Node> Factors =>
        Node.Closure(model.Roots, node => node.Varies)
            .Where(node => node.Op == Op.Product)
            .SelectMany(product => product.Arguments.Where(factor => !factor.Varies));

    private static IEnumerable<Node> Leaves(IEnumerable<Node> roots) =>
        Node.Closure(roots, _ => true).Where(node => node.Op is Op.Column or Op.Given);

    private static bool IsDate(Node leaf) => leaf.Op == Op.Given && leaf.Index < CalendarNames.All.Length;

    private static bool IsCarried(Node leaf) => leaf.Varies;

    private int PeriodsOf(int part) => (int)Math.Ceiling(CycleDays[part] / reader.View.StepDays!.Value - 1e-9);

    private int? ColumnOf(Node leaf) =>
        leaf.Op == Op.Column && leaf.Index >= model.Spec.Covariates.Length
            ? leaf.Index - model.Spec.Covariates.Length
            : null;

    private bool IsTelling(Node leaf) =>
        IsDate(leaf) || (ColumnOf(leaf) is int column && reader.Known.Reach(column) > 0);

    private bool IsForeseen(Node leaf) =>
        IsTelling(leaf) || (ColumnOf(leaf) is int column && !reader.Forecasters[column].IsFlat);

    /// <summary>A price that is seen before the decision differs from the coming ones even if those are all alike.</summary>
    private bool IsForeseenPrice(Node leaf) =>
        IsForeseen(leaf) || (ColumnOf(leaf) is int column && reader.Known.Reach(column) == 0);
}
