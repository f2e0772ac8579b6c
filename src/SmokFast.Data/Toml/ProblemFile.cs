using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data;

/// <summary>Reads problem files.</summary>
public static class ProblemFile
{
    private const long LargestFile = 64 << 20;

    private static readonly string[] PlainKeys =
    [
        "stages",
        "discount",
        "covariates",
        "categories",
        "minimize",
        "maximize",
        "constraints",
        "risk",
    ];

    private static readonly string[] UncertainKeys =
    [
        "over",
        "stages",
        "seen",
        "ahead",
        "censored",
        "columns",
        "initial",
    ];
    private static readonly string[] DecisionKeys =
    [
        "over",
        "stages",
        "min",
        "max",
        "integer",
        "multiple_of",
        "min_if_positive",
        "initial",
        "columns",
    ];

    /// <summary>Reads and compiles a problem file.</summary>
    /// <exception cref="InputException">The file is faulty; the message names the line and the cause.</exception>
    public static Problem Load(string path)
    {
        (string text, string name) = ReadText(path);
        return Parse(text, name);
    }

    /// <summary>A problem file's text, whatever its encoding, and what messages call it.</summary>
    internal static (string Text, string Name) ReadText(string path)
    {
        using var source = Source.Open(path);
        if (source.Length > LargestFile)
        {
            throw new InputException(
                source.Name,
                "this is too large for a problem file (over 64 MB); the problem comes first, and then the data."
            );
        }

        using TextReader reader = new TextFile(source, named: null).Open();
        return (reader.ReadToEnd(), source.Name);
    }

    /// <summary>Compiles the text of a problem file.</summary>
    /// <param name="text">The TOML text.</param>
    /// <param name="name">What messages call the file.</param>
    /// <exception cref="InputException">The text is faulty; the message names the line and the cause.</exception>
    public static Problem Parse(string text, string name = "problem")
    {
        ArgumentNullException.ThrowIfNull(text);
        TomlValue root = TomlValue
            .Parse(
                text.Replace("\r\n", "\n", StringComparison.Ordinal)
                    .Replace('\r', '\n')
                    .TrimStart('\uFEFF')
                    .TrimEnd('\u001A'),
                name
            )
            .Allowing([.. PlainKeys, "sets", "parameters", "uncertain", "decisions", "states"]);
        if (root["minimize"] is not null && root["maximize"] is { } second)
        {
            throw second.Fault("cannot stand beside 'minimize'; give one of them");
        }

        TomlValue stages = root.Required("stages");
        bool isOngoing = IsOngoing(stages);
        int stageCount = isOngoing ? 1 : StageCount(stages);

        SetSpec[] sets = [.. Section(root, "sets").Select(Set)];
        Dictionary<string, int> sizes = sets.ToDictionary(set => set.Name, set => set.Members.Length);
        sizes[SpecChecks.StageName] = stageCount;
        return new(
            new ProblemSpec(
                stageCount,
                Covariates(root),
                sets,
                [.. Section(root, "parameters").Select(parameter => Parameter(parameter, sizes))],
                [.. Section(root, "uncertain").Select(value => Quantity(value.Allowing(UncertainKeys)))],
                [.. Section(root, "decisions").Select(value => Quantity(value.Allowing(DecisionKeys)))],
                [
                    .. Section(root, "states")
                        .Select(value => Quantity(value.Allowing("over", "equals", "initial", "min", "max"))),
                ],
                root["maximize"] is not null,
                Entries(root["minimize"] ?? root["maximize"], "expr", "stages"),
                Entries(root["constraints"], "expr", "stages", "name", "per"),
                root["risk"]?.Allowing("cvar", "weight") is { } risk
                    ? new(risk.Required("cvar").Number, risk["weight"]?.Number ?? 1) { Place = risk.Place }
                    : null
            )
            {
                Place = stages.Place,
                Ongoing = isOngoing,
                Discount = root["discount"]?.Number,
            }
        );
    }

    private static IEnumerable<TomlValue> Section(TomlValue root, string key) =>
        (root[key]?.Members ?? []).Select(member =>
            PlainKeys.Contains(member.Key) && !member.IsTable && !member.IsNumber
                ? throw member.Fault(
                    $"stands under [{key}], where TOML takes it as part of that table; move it above the first [table]"
                )
                : member
        );

    private static bool IsOngoing(TomlValue stages)
    {
        bool isOngoing = !stages.IsNumber && !stages.IsList && !stages.IsTable && stages.Spelling == "ongoing";
        return isOngoing || stages.IsNumber ? isOngoing : throw stages.Fault("must be a whole number, or \"ongoing\"");
    }

    private static int StageCount(TomlValue stages)
    {
        Limits.Check(stages.WholeNumber, Limits.Stages, "stages", 50_000.0 * stages.WholeNumber, stages.Place);
        return Stage(stages);
    }

    private static int Stage(TomlValue value) => (int)Math.Clamp(value.WholeNumber, -1, int.MaxValue);

    private static int[]? Stages(TomlValue owner) =>
        owner["stages"] switch
        {
            null => null,
            { IsList: true } list => [.. list.Items.Select(Stage)],
            var other => throw other.Fault("must be a list of stages here, such as [1, 2]"),
        };

    private static string[] Over(TomlValue owner) => [.. owner["over"]?.Items.Select(item => item.Text) ?? []];

    private static CovariateSpec[] Covariates(TomlValue root)
    {
        TomlValue[] listed = root["covariates"]?.Items ?? [],
            categories = root["categories"]?.Items ?? [];
        if (
            categories.FirstOrDefault(category => listed.All(covariate => covariate.Text != category.Text)) is { } stray
        )
        {
            throw new InputException(
                stray.Place,
                $"{Quote.Of(stray.Text)} is in categories, but not in covariates.{Quote.Suggestion(stray.Text, listed.Select(covariate => covariate.Text))}"
            );
        }

        return
        [
            .. listed.Select(covariate => new CovariateSpec(
                covariate.Text,
                categories.Any(category => category.Text == covariate.Text) ? [] : null
            )
            {
                Place = covariate.Place,
            }),
        ];
    }

    private static SetSpec Set(TomlValue value) =>
        value.IsTable
            ? SetSpec.NamedBy(value.Key, value.Allowing("column").Required("column").Text) with
            {
                Place = value.Place,
            }
            : new(
                value.Key,
                value.IsNumber ? ProblemBuilder.NumberedMembers(value.Key, value.WholeNumber, value.Place)
                    : value.IsList ? [.. value.Items.Select(member => member.Spelling)]
                    : throw value.Fault(
                        "must be a number of members, a list of their names, or { column = \"...\" } for those that the data names"
                    )
            )
            {
                Place = value.Place,
            };

    private static ParameterSpec Parameter(TomlValue value, Dictionary<string, int> sizes)
    {
        if (!value.IsTable)
        {
            return new(
                value.Key,
                [],
                [
                    value.IsList
                        ? throw value.Fault("needs its sets: write { over = [...], values = [...] }")
                        : value.Number,
                ]
            )
            {
                Place = value.Place,
            };
        }

        string[] over = Over(value.Allowing("over", "values"));
        if (over.FirstOrDefault(set => !sizes.ContainsKey(set)) is { } unknown)
        {
            throw new InputException(
                value.Place,
                $"{Quote.Of(value.Key)} ranges over {Quote.Of(unknown)}, which is not a set.{Quote.Suggestion(unknown, sizes.Keys)}"
            );
        }

        IEnumerable<double> Flatten(TomlValue level, int axis) =>
            axis == over.Length ? [level.Number]
            : level.IsList && level.Items.Length == sizes[over[axis]]
                ? level.Items.SelectMany(item => Flatten(item, axis + 1))
            : throw new InputException(
                level.Place,
                $"{Quote.Of(value.Key)} needs a list of {sizes[over[axis]]} here, one for each {Quote.Of(over[axis])}; it has {level.Items.Length}."
            );
        return new(value.Key, over, value["values"] is { } values ? [.. Flatten(values, 0)] : [])
        {
            Place = value.Place,
        };
    }

    private static QuantitySpec Quantity(TomlValue value)
    {
        Formula? Formula(string key) => value[key] is { } given ? new(given.Spelling) { Place = given.Place } : null;
        Formula? Limit(string key, double none) =>
            value[key] switch
            {
                { IsInfinite: true } limit when limit.Infinity == none => null,
                { IsInfinite: true } limit => throw limit.Fault(
                    "leaves no value to choose; leave it out if there is no limit"
                ),
                _ => Formula(key),
            };

        Formula? min = Limit("min", double.NegativeInfinity);
        Formula? max = Limit("max", double.PositiveInfinity);
        return new(
            value.Key,
            Over(value),
            Stages(value),
            IsSeenBefore(value),
            value["columns"]?.Text,
            min,
            max,
            Formula("initial"),
            Formula("equals")
        )
        {
            Place = value.Place,
            Ahead = value["ahead"] is { IsNumber: true } ahead ? Stage(ahead) : null,
            AheadByDate = value["ahead"] is { IsNumber: false } ? Formula("ahead") : null,
            Censored = Formula("censored"),
            Integer = value["integer"]?.Truth ?? false,
            MultipleOf = Formula("multiple_of"),
            MinIfPositive = Formula("min_if_positive"),
        };
    }

    private static bool IsSeenBefore(TomlValue value) =>
        value["seen"] switch
        {
            null => false,
            { Text: "before" } => true,
            { Text: "after" } seen => value["ahead"] is null
                ? false
                : throw seen.Fault("cannot be \"after\" for a value that is known ahead"),
            var seen => throw seen.Fault("must be \"before\" or \"after\""),
        };

    private static EntrySpec[] Entries(TomlValue? list, params string[] keys) =>
        [
            .. (list?.Items ?? []).Select(entry =>
            {
                TomlValue expression = entry.IsTable ? entry.Allowing(keys).Required("expr") : entry;
                return new EntrySpec(
                    new(expression.Text) { Place = expression.Place },
                    entry.IsTable ? Stages(entry) : null,
                    entry.IsTable ? entry["name"]?.Text : null,
                    entry.IsTable ? entry["per"]?.Text : null
                );
            }),
        ];
}
