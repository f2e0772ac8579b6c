using System.Text.Json.Serialization;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>
/// Solves the coming periods as one program, on what is known and forecast, and takes the first step. Its other numbers stand for
/// what that program cannot see. Stored in policy files.
/// </summary>
/// <param name="Periods">The periods in the program.</param>
/// <param name="LeastCost">The least cost that matters. Ties are broken by far less.</param>
/// <param name="NonNegative">The uncertain values that were never below zero, and are never forecast to be.</param>
/// <param name="Scales">How much each decision varies.</param>
internal sealed record LookaheadRule(int Periods, double LeastCost, int[] NonNegative, double[] Scales) : Rule(Scales)
{
    /// <summary>How far to search for the yes/no choices of the periods after the first. With none they stay relaxed.</summary>
    public int MostNodes { get; init; }

    /// <summary>For each uncertain value, the standard deviations that are added to its forecasts.</summary>
    public required double[] Margins { get; init; }

    /// <summary>
    /// For each carry, what a unit costs that the first period hands on, as a share of <see cref="Decisions.PlanData.CostLevel"/>. Below
    /// zero, that keeps a reserve.
    /// </summary>
    public required double[] FirstPrices { get; init; }

    /// <summary>The same for a unit that is left at the program's end.</summary>
    public required double[] EndPrices { get; init; }

    public PlanCorrection? Correction { get; init; }

    [JsonIgnore]
    public override Solving Solving => Solving.Ahead;

    [JsonIgnore]
    public override long ParameterCount =>
        Margins.Concat(FirstPrices).Concat(EndPrices).Count(number => number != 0)
        + (Correction?.Rule.ParameterCount ?? 0);

    [JsonIgnore]
    public override string Summary =>
        FormattableString.Invariant($"a look-ahead of {Periods} periods")
        + Correction?.Rule.AtomCount switch
        {
            null => "",
            0 => ", with an affine correction",
            int atoms => FormattableString.Invariant($", corrected by {atoms} atoms"),
        };

    /// <summary>The longest look-ahead: as far as anything can be known, in a program of some thousands of rows.</summary>
    public static int MostPeriodsOf(LinearModel period) =>
        Math.Clamp(10_000 / (period.Rows.Length + 3 * period.Choices.Length + 1), 2, Faults.Limits.LongestLag + 1);

    public override IEnumerable<int> ColumnsRead() => [];
}

[JsonConverter(typeof(JsonStringEnumConverter<LeverKind>))]
internal enum LeverKind
{
    /// <summary>Adds to the price of carry number <c>Index</c> as the first period hands it on.</summary>
    Price,

    /// <summary>Adds standard deviations to the first period's forecast of uncertain value number <c>Index</c>.</summary>
    Margin,
}

/// <summary>One number of a look-ahead's first period that a correction moves, by <c>Range</c> at most.</summary>
internal sealed record Lever(LeverKind Kind, int Index, double Range);

/// <summary>Sets a look-ahead's levers in each period, as the rule of a problem with one stage.</summary>
/// <param name="Levers">That problem's decisions.</param>
/// <param name="InputCount">Its covariates.</param>
/// <param name="Rule">Its rule.</param>
internal sealed record PlanCorrection(Lever[] Levers, int InputCount, KernelRule Rule)
{
    public const int MostLevers = 4;

    /// <summary>
    /// The problem of setting some levers, from -1 to 1. A path is one period: what could be seen of it, and for each lever, by how much
    /// the true cost rose from -1 to 0, and from 0 to 1. The square makes the best setting the net share of those rises that favor a
    /// side. So a lever moves little where the evidence is mixed, which matters as each rise was found with all other periods unchanged.
    /// </summary>
    public static Problem ProblemOf(int inputs, int levers) =>
        new ProblemBuilder(1)
            .Covariates([.. Enumerable.Range(1, inputs).Select(input => $"input_{input}")])
            .Set("lever", levers)
            .Set("side", 2)
            .Uncertain("rise", ["lever", "side"])
            .Decision("setting", ["lever"], min: "-1", max: "1")
            .Minimize("sum(rise * setting + abs(rise) * square(setting) / 2)")
            .Build();
}
