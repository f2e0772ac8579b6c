using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Starters;

/// <summary>What the user asked for.</summary>
/// <param name="Options">How the file is spelt, and any columns of times and keys that are not to be guessed.</param>
internal sealed record StarterRequest(Template Template, DataOptions Options)
{
    /// <summary>The uncertain value's column, or the start of its columns' names.</summary>
    public string? Quantity { get; init; }

    public bool IsOngoing
    {
        get => field || Template.IsAlwaysOngoing();
        init;
    }
}

/// <summary>A commented problem for a data file, and the options that read the file for it.</summary>
/// <param name="Text">The problem file.</param>
/// <param name="Fault">Why training on the file would be refused, if it would.</param>
internal sealed record Starter(string Text, DataOptions Options, List<string> Notes, string? Fault = null)
{
    private const string KnownInTime =
        "# Columns known before the first decision. Remove any that you would not know in time.";
    private const string FixedFacts = "# Fixed facts of a series, such as its shop's format or its unit cost.";

    /// <summary>Lines the comment up with the others in the battery's template.</summary>
    private const int RateWidth = 10;

    /// <summary>In kW: that of a usual home battery.</summary>
    private const double HomePower = 5;

    public static Starter For(string dataPath, StarterRequest request)
    {
        if (request is { IsOngoing: true, Template: Template.Shipment })
        {
            throw new InputException("a shipment has two stages and then ends; leave out --ongoing.");
        }

        Starter starter = Guess(dataPath, request);

        // A pipe cannot be read again.
        return Path.Exists(dataPath) && !Storage.UnixFile.IsSpecial(dataPath) ? starter.TriedOn(dataPath) : starter;
    }

    private static Starter Guess(string dataPath, StarterRequest request)
    {
        List<string> notes = [];
        using var table = new Table(dataPath, request.Options);
        var sample = new TableSample(table, request.Options);
        DataOptions options = request.Template.TradesOnPrice() ? request.Options : PickRows(sample, request, notes);
        request = request with { Options = options };
        sample = options.Where.Count > sample.Filters.Length ? new(table, options) : sample;
        MemberGuess? members = request.Template.HasMembers() ? new(sample, request) : null;
        request = members is null ? request : request with { Options = options with { By = members.Keys } };
        string[] ofRows = [.. notes];
        var file = new FileGuess(sample, request, notes);
        if (!request.IsOngoing && file.Series > Limits.Categories)
        {
            request = request with { IsOngoing = true };
            notes =
            [
                .. ofRows,
                $"made the problem ongoing, as one with a fixed horizon tells at most {Limits.Categories} series apart.",
            ];
            file = new(sample, request, notes);
        }

        HomeGuess? home =
            request.Template == Template.Home ? new(sample, file, request.Quantity is not null, notes) : null;
        var inputs = new InputGuess(sample, file, request.Template, request.IsOngoing, home, notes);
        bool hasWindows = file.Kind == LayoutKind.Series && !request.IsOngoing;
        if (Caveat(request, file) is { } caveat)
        {
            notes.Add(caveat);
        }

        notes.AddRange(members is null ? [] : [members.Note]);
        bool isDated = file.HasHeadings
            ? DateHeadings.Find(table).Length > 1
            : file.Step is { Unit: not StepUnit.Periods };
        return new(
            request.Template.Fill(new([.. Blanks(request, file, inputs, members), .. home?.Blanks() ?? []])),
            file.Options with
            {
                By = [.. file.Options.By.Where(key => key != members?.Column)],
                Calendar = hasWindows && isDated,
                Sheet = table.IsOneOfSeveralSheets ? table.Sheet : options.Sheet,
            },
            notes
        );
    }

    private static DataOptions PickRows(TableSample sample, StarterRequest request, List<string> notes)
    {
        DataOptions options = RowGuess.LeaveOutVoid(sample, request.Options, notes);
        return
            QuantityGuess.Find(
                sample,
                request.Template,
                request.Quantity is { } given && sample.Table.Find(given) >= 0 ? given : null,
                []
            )
                is [var quantity]
            && quantity.Has(HeadingWords.Quantity)
            ? RowGuess.PickIssues(sample, quantity, options, notes)
            : options;
    }

    /// <summary>Where the template may not suit this file.</summary>
    private static string? Caveat(StarterRequest request, FileGuess file) =>
        request switch
        {
            { Template: Template.Battery } when file.Quantities.Any(column => column.Numbers.Any(price => price < 0)) =>
                "some prices are below zero, where the battery may charge and discharge at once; the problem file says how to forbid that.",
            _ when request.IsOngoing || file.Kind != LayoutKind.Series => null,
            { Template: not Template.Newsvendor } =>
                $"cut the history into windows of {file.Stages} periods, each of which starts empty; for a problem without end, give init --ongoing.",
            _ when file.Step is { IsWithinDay: true } =>
                "this problem does not see the time of day; one from init --ongoing does.",
            _ => null,
        };

    private static Dictionary<string, string> Blanks(
        StarterRequest request,
        FileGuess file,
        InputGuess inputs,
        MemberGuess? members
    )
    {
        string[] quantities = Array.ConvertAll(file.Quantities, column => column.Heading);
        string prefix = quantities
            .DefaultIfEmpty("")
            .Aggregate((common, next) => common[..common.AsSpan().CommonPrefixLength(next)]);
        prefix = quantities.Contains(prefix) ? "" : prefix;
        int stages = request.Template == Template.Newsvendor ? 1 : file.Stages;
        string Freight(int cost) => $"[{string.Join(", ", quantities.Select(_ => cost))}]";

        // A battery of one unit of power moves a quarter of a unit of energy in a quarter of an hour.
        double rate = file.Step is { IsWithinDay: true } step ? Math.Min(step.Length.TotalHours, 1) : 1;
        rate *= request.Template == Template.Home ? HomePower : 1;
        SampledColumn[] facts = Array.FindAll(inputs.Covariates, column => members is not null && column.IsNumeric);
        string over = members is null ? "" : $"over = [\"{members.Set}\"], ";
        return new()
        {
            ["member"] = Templates.Quoted(members?.Column ?? ""),
            ["facts"] = members?.Declare(facts) ?? "",
            ["stages"] = request.IsOngoing ? "\"ongoing\"" : stages.ToString(CultureInfo.InvariantCulture),
            ["covariates"] =
                $"{(request.IsOngoing ? FixedFacts : KnownInTime)}\ncovariates = {Templates.List(inputs.Covariates.Except(facts).Select(column => column.Heading))}",
            ["columns"] = Templates.Quoted(
                request.Template == Template.Shipment ? $"{prefix}{{location}}" : file.Pattern
            ),
            ["censored"] = inputs.SoldOut is { } flag
                ? $", censored = {Templates.Quoted(Table.AsName(flag.Heading))}"
                : "",
            ["others"] = string.Concat(inputs.Planned.Select(column => DeclarePlanned(column, over))),
            ["integer"] = file.Quantities.All(column => column.Numbers.All(double.IsInteger)) ? ", integer = true" : "",
            ["rate"] = rate.ToString("0.####", CultureInfo.InvariantCulture).PadRight(RateWidth),
            ["locations"] = Templates.List(quantities.Select(name => name[prefix.Length..])),
            ["freight"] = $"[{Freight(1)}, {Freight(2)}]",
        };
    }

    private static string DeclarePlanned(SampledColumn column, string over)
    {
        const string Ahead = "ahead = 1 } # known so many periods early";
        bool isBareKey =
            char.IsAsciiLetter(column.Heading[0])
            && column.Heading.All(letter => char.IsAsciiLetterOrDigit(letter) || letter == '_');
        return isBareKey
            ? $"\n{column.Heading} = {{ {over}{Ahead}"
            : $"\nplanned_{column.Position + 1} = {{ {over}columns = {Templates.Quoted(column.Heading)}, {Ahead}";
    }

    /// <summary>Reads the file as training would, so that the command is known to run, and the user sees what it reads.</summary>
    private Starter TriedOn(string dataPath)
    {
        DataOptions? mended = null;
        if (FaultOnReading(dataPath, Options with { Mend = mend => mended = mend(Options) }) is not { } fault)
        {
            return this;
        }

        if (mended is not null)
        {
            return (this with { Options = mended, Notes = [.. Notes, $"added an option, as {fault}"] }).TriedOn(
                dataPath
            );
        }

        DataOptions lenient = Options with { DropBadRows = true };
        return FaultOnReading(dataPath, lenient) is null
            ? this with
            {
                Options = lenient,
                Notes =
                [
                    .. Notes,
                    "assumed that the rows with bad cells can be left out; if they matter, correct them.",
                ],
            }
            : this with
            {
                Fault = fault,
            };
    }

    private string? FaultOnReading(string dataPath, DataOptions options)
    {
        List<Action> said = [];
        DataOptions quiet = options with
        {
            Note = line => said.Add(() => options.Note?.Invoke(line)),
            Warn = line => said.Add(() => options.Warn?.Invoke(line)),
        };
        try
        {
            Problem problem = ProblemFile.Parse(Text, "the starter problem");
            _ = problem.IsOngoing
                ? SeriesHistory.Read(dataPath, problem, quiet, Purpose.Training).Count
                : History.Read(dataPath, problem, quiet, Purpose.Training).Count;
        }
        catch (InputException fault)
        {
            return fault.Message;
        }

        said.ForEach(say => say());
        return null;
    }
}
