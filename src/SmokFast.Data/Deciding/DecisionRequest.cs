using Apache.Arrow.Types;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Data.Deciding;

/// <summary>What to decide, and how to write it.</summary>
/// <param name="Policies">The policy, or one for each group.</param>
/// <param name="Data">The table.</param>
/// <param name="Options">How to read it.</param>
/// <param name="Format">The kind of file to write.</param>
internal sealed record DecisionRequest(PolicySet Policies, DataInput Data, DataOptions Options, OutputFormat Format)
{
    private const string FlagHeading = "infeasible";

    /// <summary>Over two weeks of five minutes, and as many years as dates still reach.</summary>
    private const int LongestPlan = 5_000;

    /// <summary>The columns to carry through; null for all that the problem does not use.</summary>
    public IReadOnlyList<string>? Keep { get; init; }

    /// <summary>Whether the column that flags dead ends is written even if there is none.</summary>
    public bool AlwaysFlag { get; init; }

    /// <summary>Whether the cells that are carried through are left empty, as the caller has them.</summary>
    public bool OmitsCarried { get; init; }

    public int Threads => Options.Threads;

    /// <summary>The time at which play starts, for an ongoing problem.</summary>
    public string? From { get; init; }

    /// <summary>Whether only each series' first open period is wanted, for an ongoing problem.</summary>
    public bool Next
    {
        get => field || Plan is not null;
        init;
    }

    /// <summary>The periods from that one on whose decisions, values and states are wanted, if a schedule is.</summary>
    public int? Plan { get; init; }

    /// <summary>Where to write what a buyer should look at, if that is wanted.</summary>
    public (OutputFormat Format, Stream Stream)? Alerts { get; init; }

    /// <summary>Receives the reasons for some of the decisions, if they are wanted.</summary>
    public Explanations? Explanations { get; init; }

    /// <summary>The shadow prices to write after the decisions; empty unless they were asked for.</summary>
    public PriceTag[] Prices { get; private init; } = [];

    /// <summary>The columns of numbers, where a row holds all of a path's or a period's.</summary>
    public string[] Headings
    {
        get
        {
            Problem problem = Policies.First.Problem;
            IEnumerable<string> foreseen = problem
                .Columns.Skip(problem.Model.Spec.Covariates.Length)
                .Concat(problem.States);
            return [.. problem.Decisions, .. Prices.Select(price => price.Name), .. Plan is null ? [] : foreseen];
        }
    }

    /// <exception cref="InputException">The policy has no prices.</exception>
    public DecisionRequest WithPrices() =>
        this with
        {
            Prices = ShadowPrices.TagsOf(Policies.First.Played.Problem.Model, Policies.First.Rule.Solving),
        };

    /// <summary>Each group's policy chose for itself how to decide, and all must fill the same columns.</summary>
    public void RequirePrices(Policy policy)
    {
        if (
            Prices.Length > 0
            && !Prices.SequenceEqual(ShadowPrices.TagsOf(policy.Played.Problem.Model, policy.Rule.Solving))
        )
        {
            throw new InputException(
                "the groups' policies do not all have the same prices; train them with --decisions solved."
            );
        }
    }

    /// <param name="stream">A stream that can be rewound.</param>
    /// <returns>Why some series have no next decision, if any has none.</returns>
    public string[] Write(Stream stream)
    {
        if (!Next && (Alerts is not null || Options.OpenOrders is not null))
        {
            throw new InputException(
                $"{(Alerts is null ? "--open-orders" : "--alerts")} is about the coming period, so it needs --next."
            );
        }

        string next = Plan is null ? "--next" : "--plan";
        if (Next && From is not null)
        {
            throw new InputException($"give --from or {next}, not both.");
        }

        if (Plan is < 1 or > LongestPlan)
        {
            throw new InputException($"--plan takes a number of periods from 1 to {LongestPlan}, and not {Plan}.");
        }

        if (Policies.First.Problem.IsOngoing)
        {
            return SeriesDecisionRun.Write(this, stream);
        }

        if (Next || From is not null)
        {
            throw new InputException(
                $"{(Next ? next : "--from")} is for ongoing problems, and this policy has a fixed horizon; add the coming period's row with its unknown values empty."
            );
        }

        DecisionRun.Write(this, stream);
        return [];
    }

    /// <summary>Starts the output: some columns of the input, the decisions, and perhaps the flag.</summary>
    public TableWriter Open(
        Stream stream,
        Table input,
        IEnumerable<OutputColumn> leading,
        IEnumerable<string> decisions,
        bool flags
    )
    {
        leading = leading.Select(column =>
            OmitsCarried && column.Origin is not null ? column with { FindType = () => StringType.Default } : column
        );
        OutputColumn[] columns = [.. leading, .. decisions.Select(OutputColumn.Number)];
        return Format.Open(stream, flags ? [.. columns, OutputColumn.Text(FlagHeading)] : columns, () =>
            CsvDialect.Of(input, Options.DecimalMark)
        );
    }
}
