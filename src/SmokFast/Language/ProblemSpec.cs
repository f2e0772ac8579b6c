using System.Text.Json;
using System.Text.Json.Serialization;

namespace SmokFast.Language;

// These records are a problem as its author wrote it. They are stored in policy files, so their JSON is a format:
// a member may be added with a default, never renamed or removed.

internal sealed record ProblemSpec(
    int Stages,
    CovariateSpec[] Covariates,
    SetSpec[] Sets,
    ParameterSpec[] Parameters,
    QuantitySpec[] Uncertain,
    QuantitySpec[] Decisions,
    QuantitySpec[] States,
    bool Maximize,
    EntrySpec[] Objective,
    EntrySpec[] Constraints,
    RiskSpec? Risk = null,
    bool CustomCost = false
) : Placed
{
    /// <summary>Whether one stage repeats without end.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Ongoing { get; init; }

    public double? Discount { get; init; }

    /// <summary>Training sets these, for the constraints that hold <c>mean</c>.</summary>
    public TargetPrice[]? Prices { get; init; }

    /// <summary>The set whose members the data names, if there is one.</summary>
    [JsonIgnore]
    public SetSpec? MemberSet => Array.Find(Sets, set => set.Column is not null);

    /// <summary>The same problem with each parameter that has no values, and each target's class, as a covariate of the members.</summary>
    public ProblemSpec WithMemberFacts()
    {
        ParameterSpec[] facts = Array.FindAll(Parameters, parameter =>
            parameter is { Values: [], Over: [string set] } && set == MemberSet?.Name
        );
        IEnumerable<CovariateSpec> added = facts.Select(fact => new CovariateSpec(fact.Name)
        {
            IsOwn = true,
            Place = fact.Place,
        });
        bool IsClass(CovariateSpec covariate) =>
            MemberSet is not null && Constraints.Any(entry => entry.Per == covariate.Name);
        IEnumerable<CovariateSpec> declared = Covariates.Select(covariate =>
            IsClass(covariate) ? covariate with { IsOwn = true } : covariate
        );
        return MemberSet is null
            ? this
            : this with
            {
                Covariates = [.. declared, .. added],
                Parameters = [.. Parameters.Except(facts)],
            };
    }

    public IEnumerable<(string Name, Placed Owner)> Declarations() =>
        [
            .. Covariates.Select(covariate => (covariate.Name, (Placed)covariate)),
            .. Sets.Select(set => (set.Name, (Placed)set)),
            .. Parameters.Select(parameter => (parameter.Name, (Placed)parameter)),
            .. Uncertain.Concat(Decisions).Concat(States).Select(quantity => (quantity.Name, (Placed)quantity)),
        ];
}

/// <summary>Something that a message can point to, as "file:line".</summary>
internal abstract record Placed
{
    [JsonIgnore]
    public string? Place { get; init; }
}

internal sealed record CovariateSpec(string Name, string[]? Categories = null) : Placed
{
    /// <summary>For a lead time in an ongoing problem, the values met in the history. They size the pipeline.</summary>
    public LeadRange? Leads { get; init; }

    /// <summary>Whether each member has its own.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsOwn { get; init; }
}

internal sealed record LeadRange(int Shortest, int Longest)
{
    /// <summary>A pipeline has a place for one period at least.</summary>
    public static LeadRange Of(double[] leads) => new(Math.Min((int)leads.Min(), 1), Math.Max((int)leads.Max(), 1));
}

internal sealed record SetSpec(string Name, string[] Members) : Placed
{
    /// <summary>The column that names its members. It then has one nameless cell, and each member plays that in a lane of its own.</summary>
    public string? Column { get; init; }

    public static SetSpec NamedBy(string name, string column) => new(name, [""]) { Column = column };
}

/// <summary>Values run over the sets in order, the last fastest.</summary>
internal sealed record ParameterSpec(string Name, string[] Over, double[] Values) : Placed;

/// <summary>An uncertain value, a decision or a state.</summary>
internal sealed record QuantitySpec(
    string Name,
    string[] Over,
    int[]? Stages = null,
    bool SeenBefore = false,
    string? Columns = null,
    Formula? Min = null,
    Formula? Max = null,
    Formula? Initial = null,
    Formula? Update = null
) : Placed
{
    /// <summary>How many periods early an uncertain value is known.</summary>
    public int? Ahead { get; init; }

    /// <summary>In its place, an expression of the calendar.</summary>
    public Formula? AheadByDate { get; init; }

    /// <summary>For the lead time of each order, the values met in the history. They size the pipeline.</summary>
    public LeadRange? Leads { get; init; }

    /// <summary>Where this is not zero, an uncertain value was at least what its cell shows.</summary>
    public Formula? Censored { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Integer { get; init; }

    public Formula? MultipleOf { get; init; }

    public Formula? MinIfPositive { get; init; }

    [JsonIgnore]
    public bool IsSeenBefore => SeenBefore || Ahead is not null || AheadByDate is not null;
}

/// <param name="Expression">A term of the objective, or a constraint.</param>
/// <param name="Stages">Null for all.</param>
/// <param name="Name">What a constraint's shadow price is called.</param>
/// <param name="Per">The covariate within each value of which a target holds.</param>
internal sealed record EntrySpec(Formula Expression, int[]? Stages = null, string? Name = null, string? Per = null);

/// <summary>What the cost counts for each unit by which a target is missed, in one class or, with a class of 0, in all.</summary>
internal sealed record TargetPrice(int Target, double Class, double Price);

internal sealed record RiskSpec(double Level, double Weight) : Placed;

[JsonConverter(typeof(FormulaConverter))]
internal sealed record Formula(string Text) : Placed;

internal sealed class FormulaConverter : JsonConverter<Formula>
{
    public override Formula Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        new(reader.GetString()!);

    public override void Write(Utf8JsonWriter writer, Formula value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value.Text);
}
