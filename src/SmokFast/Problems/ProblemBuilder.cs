using System.Globalization;
using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast;

/// <summary>Describes a problem with the same parts and expressions as a problem file. Stages count from 1.</summary>
/// <param name="stages">The number of stages.</param>
public sealed class ProblemBuilder(int stages)
{
    private readonly int stageCount = stages;
    private readonly List<CovariateSpec> covariates = [];
    private readonly List<SetSpec> sets = [];
    private readonly List<ParameterSpec> parameters = [];
    private readonly List<QuantitySpec> uncertain = [];
    private readonly List<QuantitySpec> decisions = [];
    private readonly List<QuantitySpec> states = [];
    private readonly List<EntrySpec> objective = [];
    private readonly List<EntrySpec> constraints = [];
    private bool? maximize;
    private RiskSpec? risk;
    private ICost? customCost;
    private bool isOngoing;
    private double? discount;

    /// <summary>Starts a problem that runs without end: one rule serves every period, and states carry on.</summary>
    /// <param name="discount">What a cost counts for, one period later. Without it the objective is the long-run mean.</param>
    public static ProblemBuilder Ongoing(double? discount = null) => new(1) { isOngoing = true, discount = discount };

    /// <summary>Adds numeric columns that are known before stage 1.</summary>
    public ProblemBuilder Covariates(params string[] names) =>
        Add(covariates, [.. names.Select(name => new CovariateSpec(name))]);

    /// <summary>Adds a covariate that holds categories. In a path it is a <see cref="Problem.CategoryCode"/>.</summary>
    public ProblemBuilder Category(string name, params string[] categories) =>
        Add(covariates, new CovariateSpec(name, [.. categories]));

    /// <summary>Adds a set whose members are 1 to <paramref name="size"/>.</summary>
    public ProblemBuilder Set(string name, int size) => Set(name, NumberedMembers(name, size, null));

    /// <summary>Adds a set with named members.</summary>
    public ProblemBuilder Set(string name, params string[] members) => Add(sets, new SetSpec(name, [.. members]));

    /// <summary>Adds a set whose members come from the data: each is a <see cref="Series"/> of its own, in a <see cref="Series.Group"/>.</summary>
    /// <param name="name">The set.</param>
    /// <param name="column">The column of a file that names its members; by default, the one called like the set.</param>
    /// <param name="facts">Numbers that each member has its own of. They follow the other covariates.</param>
    public ProblemBuilder Members(string name, string? column = null, params string[] facts)
    {
        Array.ForEach(facts, fact => Parameter(fact, [name], []));
        return Add(sets, SetSpec.NamedBy(name, column ?? name));
    }

    /// <summary>Adds a named number.</summary>
    public ProblemBuilder Parameter(string name, double value) => Parameter(name, [], [value]);

    /// <summary>Adds a table of numbers over sets, which may include "stage". The last set runs fastest.</summary>
    public ProblemBuilder Parameter(string name, string[] over, double[] values) =>
        Add(parameters, new ParameterSpec(name, [.. over], [.. values]));

    /// <summary>Adds a value that is revealed in each stage: after the decision, or before it if <paramref name="seenBefore"/>.</summary>
    public ProblemBuilder Uncertain(
        string name,
        string[]? over = null,
        int[]? stages = null,
        bool seenBefore = false,
        string? columns = null,
        string? initial = null
    ) =>
        Add(
            uncertain,
            new QuantitySpec(name, [.. over ?? []], stages?.ToArray(), seenBefore, columns, Initial: Optional(initial))
        );

    /// <summary>Adds a decision. Its bounds and its value before stage 1 are numbers or expressions.</summary>
    public ProblemBuilder Decision(
        string name,
        string[]? over = null,
        int[]? stages = null,
        string? min = null,
        string? max = null,
        string? initial = null,
        string? columns = null
    ) =>
        Add(
            decisions,
            new QuantitySpec(
                name,
                [.. over ?? []],
                stages?.ToArray(),
                false,
                columns,
                Optional(min),
                Optional(max),
                Optional(initial)
            )
        );

    /// <summary>Makes an uncertain value of an ongoing problem known some periods early.</summary>
    public ProblemBuilder Ahead(string name, int periods) =>
        Change(uncertain, name, value => value with { Ahead = periods, AheadByDate = null });

    /// <summary>Makes it known as many periods early as an expression of the calendar says, such as "if(hour &lt; 13, 23 - hour, 47 - hour)".</summary>
    public ProblemBuilder Ahead(string name, string periods) =>
        Change(uncertain, name, value => value with { Ahead = null, AheadByDate = new(periods) });

    /// <summary>Says that an uncertain value was at least what the history shows, wherever an expression of columns is not 0.</summary>
    public ProblemBuilder Censored(string name, string where) =>
        Change(uncertain, name, value => value with { Censored = new(where) });

    /// <summary>Keeps a decision to whole numbers.</summary>
    public ProblemBuilder Whole(string decision) => Change(decisions, decision, value => value with { Integer = true });

    /// <summary>Keeps a decision to multiples of a number, or of an expression of data.</summary>
    public ProblemBuilder MultipleOf(string decision, string size) =>
        Change(decisions, decision, value => value with { MultipleOf = new(size) });

    /// <summary>Keeps a decision from lying between 0 and a number, or an expression of data.</summary>
    public ProblemBuilder MinIfPositive(string decision, string size) =>
        Change(decisions, decision, value => value with { MinIfPositive = new(size) });

    /// <summary>Adds a state, which takes the value of <paramref name="equals"/> at the end of each stage.</summary>
    public ProblemBuilder State(
        string name,
        string equals,
        string[]? over = null,
        string? initial = null,
        string? min = null,
        string? max = null
    ) =>
        Add(
            states,
            new QuantitySpec(
                name,
                [.. over ?? []],
                Min: Optional(min),
                Max: Optional(max),
                Initial: Optional(initial),
                Update: new(equals)
            )
        );

    /// <summary>Adds a term to the cost, in the given stages or in all.</summary>
    public ProblemBuilder Minimize(string expression, params int[] stages) =>
        Sense(false).Add(objective, Entry(expression, stages));

    /// <summary>Takes the whole cost from a function instead of expressions. Bounds, states and constraints still apply.</summary>
    public ProblemBuilder Minimize(ICost cost)
    {
        ArgumentNullException.ThrowIfNull(cost);
        customCost = cost;
        return Sense(false);
    }

    /// <summary>Adds a term to the profit, in the given stages or in all.</summary>
    public ProblemBuilder Maximize(string expression, params int[] stages) =>
        Sense(true).Add(objective, Entry(expression, stages));

    /// <summary>Adds a linear constraint with &lt;=, &gt;= or ==, in the given stages or in all.</summary>
    public ProblemBuilder Constraint(string expression, params int[] stages) =>
        Add(constraints, Entry(expression, stages));

    /// <summary>Adds a constraint with a name, under which the tool's <c>decide --prices</c> reports its shadow price.</summary>
    public ProblemBuilder NamedConstraint(string name, string expression, params int[] stages) =>
        Add(constraints, Entry(expression, stages) with { Name = name });

    /// <summary>Adds a target on means, such as "mean(lost) &lt;= 0.02 * mean(demand)", that holds within each value of a covariate.</summary>
    public ProblemBuilder TargetPer(string covariate, string expression, params int[] stages) =>
        Add(constraints, Entry(expression, stages) with { Per = covariate });

    /// <summary>Optimizes (1 − weight) · mean + weight · CVaR, where CVaR is the mean of the worst 1 − <paramref name="cvar"/> share of totals.</summary>
    public ProblemBuilder Risk(double cvar, double weight)
    {
        risk = new(cvar, weight);
        return this;
    }

    /// <summary>Checks and compiles the problem.</summary>
    /// <exception cref="InputException">The description is faulty, or infeasible on its face.</exception>
    public Problem Build() =>
        new(
            new ProblemSpec(
                stageCount,
                [.. covariates],
                [.. sets],
                [.. parameters],
                [.. uncertain],
                [.. decisions],
                [.. states],
                maximize ?? false,
                [.. objective],
                [.. constraints],
                risk,
                customCost is not null
            )
            {
                Ongoing = isOngoing,
                Discount = discount,
            },
            customCost
        );

    internal static string[] NumberedMembers(string name, long size, string? place)
    {
        SpecChecks.CheckSetSize(size, name, place);
        return [.. Enumerable.Range(1, (int)size).Select(member => member.ToString(CultureInfo.InvariantCulture))];
    }

    private static Formula? Optional(string? text) => text is null ? null : new(text);

    private static EntrySpec Entry(string expression, int[] stages) =>
        new(new(expression), stages.Length == 0 ? null : [.. stages]);

    private ProblemBuilder Sense(bool maximizing)
    {
        maximize =
            maximize == !maximizing
                ? throw new InputException("a problem either minimizes or maximizes, not both.")
                : maximizing;
        return this;
    }

    private ProblemBuilder Change(List<QuantitySpec> quantities, string name, Func<QuantitySpec, QuantitySpec> change)
    {
        int index = quantities.FindIndex(quantity => quantity.Name == name);
        if (index < 0)
        {
            string kind = quantities == decisions ? "a decision" : "an uncertain value";
            throw new InputException(
                $"{Quote.Of(name)} has not been added as {kind}.{Quote.Suggestion(name, quantities.Select(quantity => quantity.Name))}"
            );
        }

        quantities[index] = change(quantities[index]);
        return this;
    }

    private ProblemBuilder Add<T>(List<T> list, params T[] items)
    {
        list.AddRange(items);
        return this;
    }
}
