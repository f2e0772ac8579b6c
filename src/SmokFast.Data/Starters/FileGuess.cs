using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Starters;

/// <summary>Guesses a file's layout: where its quantity, times and keys are, and which options read it.</summary>
internal sealed class FileGuess
{
    /// <summary>Columns such as price_1 to price_96 are the stages of a day; d_1 to d_1913 are a history.</summary>
    private const int MostNumberedStages = 100;
    private const int MostStagesBesideNewsvendor = 14;
    private const int UsualStages = 7;

    private readonly TableSample sample;
    private readonly StarterRequest request;
    private readonly List<string> notes;

    public FileGuess(TableSample sample, StarterRequest request, List<string> notes)
    {
        this.sample = sample;
        this.request = request;
        this.notes = notes;
        Options = request.Options;
        if (FindHeadings() is { Length: > 0 } headings)
        {
            TakeHeadings(headings);
            return;
        }

        SampledColumn[] times = FindTimes();
        Quantities = QuantityGuess.Find(sample, request.Template, request.Quantity, times);
        bool isOpen = request.Quantity is null && request.Template != Template.Shipment && times.Length > 0;
        if (isOpen && (TryTakeColumns(times) || TryCountRows(times)))
        {
            Pattern = OwnPattern;
            TakeSeries();
            return;
        }

        if (Quantities.Length == 0)
        {
            throw QuantityGuess.Missing(sample.Table, null);
        }

        string stem = QuantityGuess.Stem(Quantities[0].Heading);
        int numbered = Enumerable
            .Range(1, Quantities.Length)
            .TakeWhile(stage => Quantities.Any(column => column.Heading == $"{stem}{stage}"))
            .Count();
        bool hasStages = request.Template is Template.Inventory or Template.Storage && !request.IsOngoing;
        if (request.Template == Template.Shipment)
        {
            Stages = 2;
            notes.Add(
                $"took {Quote.List(Quantities.Select(column => column.Heading))} for the demand at each location."
            );
            return;
        }

        if (hasStages && numbered > 0 && Options.SeriesColumn is null)
        {
            Stages = numbered;
            Pattern = $"{stem}{{stage}}";
            notes.Add(
                $"took each row for a path, with its {Stages} stage(s) in {Quote.Of(Quantities[0].Heading)} and the like."
            );
            return;
        }

        Pattern = hasStages ? $"{Quantities[0].Heading}_{{stage}}" : Quantities[0].Heading;
        notes.Add($"took {Quote.Of(Quantities[0].Heading)} for the {ValueName}; --uncertain names another column.");
        if (!(hasStages && TryTakePaths()))
        {
            TakeSeries();
        }
    }

    public LayoutKind Kind { get; private set; } = LayoutKind.Wide;

    /// <summary>What the commands need to read the file.</summary>
    public DataOptions Options { get; private set; }

    /// <summary>The columns of the uncertain value.</summary>
    public SampledColumn[] Quantities { get; private set; } = [];

    /// <summary>The uncertain value's heading, or the pattern of its headings.</summary>
    public string Pattern { get; private set; } = "";

    public SampledColumn[] Times { get; private set; } = [];

    /// <summary>The columns that name a series or a path.</summary>
    public SampledColumn[] Keys { get; private set; } = [];

    public int Stages { get; private set; } = UsualStages;

    public int Series { get; private set; }

    /// <summary>Null unless a column holds the times.</summary>
    public Step? Step { get; private set; }

    public bool HasHeadings { get; private set; }

    public bool AreReceipts { get; private set; }

    /// <summary>The columns that have no part in the layout.</summary>
    public SampledColumn[] Others => [.. sample.Named.Except([.. Quantities, .. Times, .. Keys])];

    private string ValueName => request.Template.TradesOnPrice() ? "price" : "demand";

    /// <summary>For a value that no heading names.</summary>
    private string OwnPattern =>
        request.IsOngoing || request.Template == Template.Newsvendor ? ValueName : $"{ValueName}_{{stage}}";

    private SampledColumn[]? GivenKeys =>
        Options.By.Count == 0 ? null : [.. sample.Table.Rejoin(Options.By).Select(sample.Require)];

    private int[] FindHeadings()
    {
        bool namesColumn = request.Quantity is { } given && sample.Table.Find(given) >= 0;
        if (request.Template == Template.Shipment || Options.SeriesColumn is not null || namesColumn)
        {
            return [];
        }

        if (DateHeadings.Find(sample.Table) is { Length: > 1 } dated)
        {
            return dated;
        }

        int[] numbered = DateHeadings.FindNumbered(sample.Table);
        int most = request switch
        {
            { IsOngoing: true } => 2,
            { Template: Template.Newsvendor } => MostStagesBesideNewsvendor,
            _ => MostNumberedStages,
        };

        // Numbered features, x1 to x20, stand beside a column of the quantity.
        string[] words = request.Template.TradesOnPrice() ? HeadingWords.Price : HeadingWords.Quantity;
        bool hasQuantity = sample.Named.Any(column =>
            column.IsNumeric
            && column.Has(words)
            && !column.Has(HeadingWords.Outcome)
            && !numbered.Contains(column.Position)
        );
        return numbered.Length > most && !hasQuantity ? numbered : [];
    }

    private void TakeHeadings(int[] headings)
    {
        Kind = LayoutKind.Series;
        HasHeadings = true;
        Series = sample.Rows;
        Quantities = Array.ConvertAll(headings, heading => sample.All[heading]);
        Keys = GivenKeys
            ?? KeyGuess.FindAmongFacts(
                sample,
                [.. Others.Where(column => column.Position < headings[0] && !column.Has(HeadingWords.Outcome))]
            );
        Pattern = OwnPattern;
        Options = Options with { By = Array.ConvertAll(Keys, key => key.Heading) };
        notes.Add(
            $"took each row for a series, with its {ValueName} under the headings {Quote.Of(Quantities[0].Heading)} to {Quote.Of(Quantities[^1].Heading)}."
        );
        int empty = Quantities.Sum(column => column.Empty);
        if (empty > 0 && !request.Template.TradesOnPrice())
        {
            bool asZero = PeriodGuess.LeavesOutZeros(Quantities.SelectMany(column => column.Numbers), isHabit: false);
            Options = Options with { Absent = asZero ? AbsentPeriods.Zero : AbsentPeriods.Unknown };
            notes.Add(PeriodGuess.DescribeAbsent($"the periods of {empty:N0} empty cell(s)", asZero));
        }
    }

    private bool TryTakePaths()
    {
        SampledColumn? stage = Array.Find(sample.Named, column =>
            NameComparer.Instance.Equals(column.Heading, SpecChecks.StageName)
        );
        if (stage is null || Options.SeriesColumn is not null)
        {
            return false;
        }

        SampledColumn? path = Others
            .Where(column => column != stage && sample.Distinct([column, stage]) == sample.Rows)
            .MinBy(column => (!KeyGuess.IsPathName(column) && !column.Has(HeadingWords.Identifier), column.Distinct));
        if (path is null)
        {
            return false;
        }

        Kind = LayoutKind.Long;
        Keys = [path];
        Times = [stage];
        Stages = Math.Clamp(stage.Distinct - Math.Min(stage.Empty, 1), 1, Limits.Stages);
        Options = Options with { PathColumn = path.Heading };
        notes.Add($"took each row for one of {Stages} stage(s) of the path that {Quote.Of(path.Heading)} names.");
        return true;
    }

    private SampledColumn[] FindTimes() =>
        Options.SeriesColumn is { } named
            ? Array.ConvertAll(TimeParts.Find(sample.Table, named, Options.By) ?? [sample.Table.Require(named)], part =>
                sample.All[part]
            )
            : TimeGuess.Find(sample);

    /// <exception cref="InputException">They could as well be a quantity and what explains it.</exception>
    private bool TryTakeColumns(SampledColumn[] times)
    {
        SampledColumn[] keys = GivenKeys ?? [];
        if (Options.Across is null && !MayBeItems([.. times, .. keys]))
        {
            return false;
        }

        int[] found = SeriesHeadings.Find(
            sample.PlanOf(keys, times),
            RowFilter.Of(sample.Table, Options, ofHeadings: true)
        );
        SampledColumn[] columns = Array.ConvertAll(found, position => sample.All[position]);
        bool IsItem(SampledColumn column) =>
            !HeadingWords.NamesValue(column.Heading) && !column.IsFlag && !TimeGuess.IsPieceOf(times[0], column);
        SampledColumn[] items = Options.Across is null ? Array.FindAll(columns, IsItem) : columns;
        string names = Quote.List(items.Select(column => column.Heading));
        if (Options.Across is null && items.Length < 2)
        {
            return false;
        }

        if (Options.Across is null && items.Any(column => column.Numbers.Any(number => number < 0)))
        {
            throw new InputException(
                sample.Table.HeaderPlace,
                $"any of {names} could be the demand; name it with --uncertain, or give --across item if each is an item's."
            );
        }

        string across = Options.Across ?? (sample.Table.Find("item") < 0 ? "item" : "series");
        string others = string.Join(',', columns.Except(items).Select(column => column.Heading));
        string[] filters = others.Length == 0 ? [] : [$"{across}!={others}"];
        Options = Options with { Across = across, Where = [.. Options.Where, .. filters] };
        Quantities = items;
        notes.Add(
            $"took each of the columns {names} for a series; if only one is the {ValueName}, name it with --uncertain."
        );
        return true;
    }

    /// <summary>With a row for each date, headings that say nothing of what their columns hold may be the names of items.</summary>
    private bool MayBeItems(SampledColumn[] labels) =>
        request.IsOngoing
        && !request.Template.TradesOnPrice()
        && Quantities is [var best, ..]
        && !HeadingWords.NamesValue(best.Heading)
        && sample.Distinct(labels) == sample.Rows;

    /// <summary>A till that writes a line for each unit has no quantity, but perhaps its price.</summary>
    private bool TryCountRows(SampledColumn[] times)
    {
        bool IsMoney(SampledColumn column) =>
            !column.Has(HeadingWords.Quantity) && column.Has([.. HeadingWords.Price, .. HeadingWords.Money]);
        bool HasRowForEachPeriod() =>
            !times.Any(TimeGuess.HasTimesOfDay)
            && sample.Distinct([.. times, .. KeyGuess.Find(sample, times, Others)]) == sample.Rows;
        bool hasQuantity = Quantities is [var best, ..] && (!IsMoney(best) || HasRowForEachPeriod());
        if (request.Template.TradesOnPrice() || hasQuantity || sample.Rows < 2 * TimeGuess.CountDays(times[0]))
        {
            return false;
        }

        Quantities = [];
        Options = Options with { Combine = "count" };
        notes.Add("found no quantity, and so took each row for one unit sold; --uncertain names a column instead.");
        return true;
    }

    private void TakeSeries()
    {
        Times = Options.SeriesColumn is null ? [.. FindTimes().Except(Quantities)] : FindTimes();
        bool needsTimes = request.IsOngoing || request.Template != Template.Newsvendor;
        Times = Times.Length == 0 && needsTimes ? [.. Others.Where(column => column.IsCounter).Take(1)] : Times;
        if (Times.Length == 0 && !needsTimes)
        {
            notes.Add("found no dates, and so took each row for a case of its own.");
            return;
        }

        Kind = LayoutKind.Series;
        if (Times.Length == 0 || sample.Rows == 0)
        {
            Options = Options with { SeriesColumn = Times.FirstOrDefault()?.Heading ?? "DATE_COLUMN" };
            return;
        }

        Keys = GivenKeys ?? KeyGuess.Find(sample, Times, Others, isTill: Quantities.Length == 0);
        int firstAssumption = notes.Count;
        var periods = new PeriodGuess(sample, Quantities.FirstOrDefault(), request.Template.TradesOnPrice(), notes);
        Options = periods.Settle(Times, Keys, Options with { By = Array.ConvertAll(Keys, key => key.Heading) });
        Step = periods.Step;
        Series = periods.Series * (Options.Across is null ? 1 : Quantities.Length);
        Stages = periods.Stages;
        AreReceipts = periods.AreReceipts;
        string series =
            Keys.Length == 0
                ? Options.Across is null
                    ? "all rows for one series"
                    : "the headings to tell series apart"
                : $"{Quote.List(Keys.Select(key => key.Heading))} to tell series apart";
        notes.Insert(
            firstAssumption,
            $"took {Quote.List(periods.Times.Select(time => time.Heading))} for the time, and {series}; --series and --by name other columns."
        );
    }
}
