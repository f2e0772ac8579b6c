namespace SmokFast.Periods;

/// <summary>A variable of a linear model. Its node says in which period it is settled.</summary>
internal sealed record Unknown(Node Node, Node? Lower = null, Node? Upper = null, Node? Step = null);

/// <summary>What a row does. One that defines unknowns has them as its last terms.</summary>
internal enum RowRole
{
    /// <summary>Form ≤ 0.</summary>
    Limit,

    /// <summary>Form = 0.</summary>
    Equation,

    /// <summary>An amount, less the unknown that stands for it, is 0.</summary>
    Name,

    /// <summary>An amount, less its part above zero, plus its part below, is 0.</summary>
    Kink,

    /// <summary>An amount, less what of it counts with a choice on, and with it off, is 0.</summary>
    Gate,
}

internal sealed record LinearRow(LinearForm Form, RowRole Role, Constraint? Constraint = null)
{
    public bool IsEquality => Role != RowRole.Limit;

    /// <summary>How many of its last terms it defines.</summary>
    public int DefinedCount =>
        Role switch
        {
            RowRole.Name => 1,
            RowRole.Kink or RowRole.Gate => 2,
            _ => 0,
        };
}

/// <summary>A yes/no unknown, and two that are zero unless it is 1, and unless it is 0. All are positions.</summary>
/// <param name="Switch">The choice.</param>
/// <param name="On">Needs a yes.</param>
/// <param name="Off">Needs a no; −1 if there is none.</param>
/// <param name="IsTest">Whether a yes also needs <paramref name="On"/> to be above zero.</param>
internal sealed record Choice(int Switch, int On, int Off, bool IsTest);

/// <summary>A constraint that is kept as a bound of the unknown at some position.</summary>
internal sealed record StateLimit(int State, Node Limit, Constraint Constraint);

/// <summary>
/// Some stages of a piecewise-linear problem, as a linear program whose numbers are nodes. <see cref="Linearization"/> makes it,
/// and it is the one form from which all programs are written.
/// </summary>
internal sealed record LinearModel
{
    private readonly Dictionary<Node, int> positions;

    public LinearModel(Unknown[] unknowns)
    {
        Unknowns = unknowns;
        positions = unknowns.Index().ToDictionary(entry => entry.Item.Node, entry => entry.Index);
    }

    /// <summary>Those of <see cref="TakenOver"/>, the decisions, and then those that rows define, each after all that it is made of.</summary>
    public Unknown[] Unknowns { get; private init; }

    /// <summary>The carries that are unknowns, as a plan's earlier periods settle them.</summary>
    public required int[] TakenOver { get; init; }

    /// <summary>The position of its first decision among the problem's.</summary>
    public required int FirstDecision { get; init; }

    public required int DecisionCount { get; init; }

    public required LinearRow[] Rows { get; init; }

    public required LinearForm Cost { get; init; }

    /// <summary>The unknowns that it hands on to later periods. No two are the same.</summary>
    public required int[] Carried { get; init; }

    public required Choice[] Choices { get; init; }

    /// <summary>Only to name what a bound stands for. Their numbers are those that the bounds are made of.</summary>
    public required StateLimit[] Limits { get; init; }

    public bool HasLots => Unknowns.Any(unknown => unknown.Step is not null);

    /// <summary>Every number of the program, but for the part of the cost that no unknown changes.</summary>
    public IEnumerable<Node> Nodes =>
        Rows.SelectMany(row => row.Form.Nodes)
            .Concat(Cost.Terms.Select(term => term.Coefficient))
            .Concat(
                Unknowns.SelectMany(unknown => (Node?[])[unknown.Lower, unknown.Upper, unknown.Step]).OfType<Node>()
            );

    public int PositionOf(Node unknown) => positions[unknown];

    /// <summary>The row that names an amount; −1 if none does.</summary>
    public int RowNaming(Node amount) =>
        Array.FindIndex(Rows, row => row.Role == RowRole.Name && row.Form.Terms[^1].Unknown == amount);

    /// <summary>
    /// The rough size of each unknown. One that a row defines is as large as its largest term, and a carry as what fills it. One
    /// that none of its own decisions moves is taken to be as large as any decision.
    /// </summary>
    public double[] UnitsFor(double[] decisionScales)
    {
        double[] units = new double[Unknowns.Length];
        decisionScales.AsSpan(FirstDecision, DecisionCount).CopyTo(units.AsSpan(TakenOver.Length));
        Array.ForEach(Choices, choice => units[choice.Switch] = 1);
        for (int unsized = int.MaxValue; units.AsSpan().Count(0.0) < unsized; )
        {
            unsized = units.AsSpan().Count(0.0);
            foreach (LinearRow row in Rows.Where(row => row.DefinedCount > 0))
            {
                double largest = row
                    .Form.Terms[..^row.DefinedCount]
                    .Select(term => SizeOf(term, units))
                    .DefaultIfEmpty()
                    .Max();
                Array.ForEach(row.Form.Terms[^row.DefinedCount..], term => units[PositionOf(term.Unknown)] = largest);
            }

            for (int carry = 0; carry < TakenOver.Length; carry++)
            {
                units[carry] = units[Carried[carry]];
            }
        }

        units.AsSpan().Replace(0, decisionScales.Max());
        return units;
    }

    /// <summary>A coefficient that varies counts as 1. The solver finds better units where that is far out.</summary>
    public double SizeOf(LinearTerm term, double[] units) =>
        units[PositionOf(term.Unknown)]
        * (term.Coefficient.Op == Op.Constant ? Math.Abs(term.Coefficient.Constant) : 1);

    /// <summary>The same program with other nodes for its numbers.</summary>
    public LinearModel WithNumbers(Func<Node, Node> replace)
    {
        Node? Optional(Node? number) => number is null ? null : replace(number);
        LinearForm Form(LinearForm form) =>
            new(
                Array.ConvertAll(form.Terms, term => term with { Coefficient = replace(term.Coefficient) }),
                replace(form.Rest)
            );
        return this with
        {
            Unknowns = Array.ConvertAll(Unknowns, own => new Unknown(
                own.Node,
                Optional(own.Lower),
                Optional(own.Upper),
                Optional(own.Step)
            )),
            Rows = Array.ConvertAll(Rows, row => row with { Form = Form(row.Form) }),
            Cost = Form(Cost),
        };
    }
}
