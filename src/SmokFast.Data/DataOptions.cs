using System.Globalization;

namespace SmokFast.Data;

/// <summary>The character between a number's whole part and its fraction.</summary>
public enum DecimalMark
{
    /// <summary>1,234.5</summary>
    Point,

    /// <summary>1.234,5</summary>
    Comma,
}

/// <summary>The order of day, month and year in a date written in digits.</summary>
public enum DateOrder
{
    /// <summary>03/04/2025 is the 3rd of April.</summary>
    Dmy,

    /// <summary>03/04/2025 is the 4th of March.</summary>
    Mdy,

    /// <summary>25/04/03 is the 3rd of April 2025.</summary>
    Ymd,
}

/// <summary>What it means that a series has no row for a period.</summary>
public enum AbsentPeriods
{
    /// <summary>Its values are not known.</summary>
    Unknown,

    /// <summary>Nothing was sold. A series then runs from its own first row to the file's last period.</summary>
    Zero,

    /// <summary>There was no such period, as on a day when the shop is shut.</summary>
    Closed,
}

/// <summary>Which end of its period a time names.</summary>
public enum PeriodEdge
{
    /// <summary>13:00 is the hour from 13:00 to 14:00.</summary>
    Start,

    /// <summary>13:00 is the hour from 12:00 to 13:00, and the date of a week is its last day.</summary>
    End,
}

/// <summary>How a data file is laid out and spelt. Spelling that is left null is worked out from the file, which is refused if it is ambiguous.</summary>
public sealed record DataOptions
{
    /// <summary>For one row for each path and stage: the column that names the path.</summary>
    public string? PathColumn { get; init; }

    /// <summary>
    /// With <see cref="PathColumn"/>: the column that orders a path's rows. By default "stage" if there is one, or else the order of the file.
    /// </summary>
    public string? StageColumn { get; init; }

    /// <summary>For one row for each period of a series: the column of dates, or several such as "year,month".</summary>
    public string? SeriesColumn { get; init; }

    /// <summary>Columns that keep series apart. With a fixed horizon they become covariates that hold categories.</summary>
    public IReadOnlyList<string> By { get; init; } = [];

    /// <summary>With <see cref="SeriesColumn"/>: whether a window's first weekday and month are covariates.</summary>
    public bool Calendar { get; init; }

    /// <summary>With <see cref="SeriesColumn"/>: how many values before a window are covariates, for each uncertain value.</summary>
    public int Lags { get; init; }

    /// <summary>With <see cref="SeriesColumn"/>: whether weekdays that never occur, such as Sundays, are skipped rather than counted as gaps.</summary>
    public bool SkipClosedDays { get; init; }

    /// <summary>The length of a period, such as "15min", "1h", "1d", "1w" or "1mo". Each time goes to the period that holds it.</summary>
    public string? Every { get; init; }

    /// <summary>What to do with several rows in one period: "sum", "mean", "last" or "count", or for each column, as in "qty=sum,price=mean".</summary>
    public string? Combine { get; init; }

    /// <summary>What a period with no row means. By default it is unknown, with a warning.</summary>
    public AbsentPeriods? Absent { get; init; }

    /// <summary>The rows that count, each as in "status=paid,shipped" or "status!=cancelled".</summary>
    public IReadOnlyList<string> Where { get; init; } = [];

    /// <summary>Columns whose sign is turned, as a ledger writes what it issues below zero.</summary>
    public IReadOnlyList<string> Negate { get; init; } = [];

    /// <summary>Columns that hold a meter's reading, which may start again from zero.</summary>
    public IReadOnlyList<string> RunningTotal { get; init; } = [];

    /// <summary>Which end of its period a time names. By default it is the start, unless the file shows otherwise.</summary>
    public PeriodEdge? Stamps { get; init; }

    /// <summary>For a column for each series: the name of the key that the headings give, such as "item".</summary>
    public string? Across { get; init; }

    /// <summary>The zone of local times and of the calendar, such as "America/New_York".</summary>
    public string? TimeZone { get; init; }

    /// <summary>Other files, joined on the keys and dates that they share. "NAME=FILE" names the cells of one with dates as headings.</summary>
    public IReadOnlyList<string> With { get; init; } = [];

    /// <summary>With a fixed horizon: a time at which some window starts.</summary>
    public string? WindowStart { get; init; }

    /// <summary>Whether paths with an empty or unreadable cell are dropped and counted, rather than refused.</summary>
    public bool DropBadRows { get; init; }

    /// <summary>The column that gives each path its probability, in the wide and the long layout. Only the ratios count.</summary>
    public string? WeightColumn { get; init; }

    /// <summary>The decimal mark.</summary>
    public DecimalMark? DecimalMark { get; init; }

    /// <summary>The order of a date's parts.</summary>
    public DateOrder? DateOrder { get; init; }

    /// <summary>The encoding of text files that are not in Unicode, such as "windows-1250".</summary>
    public string? Encoding { get; init; }

    /// <summary>The name of a workbook's sheet.</summary>
    public string? Sheet { get; init; }

    /// <summary>Receives each warning or note about the file.</summary>
    public Action<string>? Warn { get; init; }

    /// <summary>Whether each group is to have a policy of its own, and so its columns are no covariates.</summary>
    internal bool Separate { get; init; }

    /// <summary>Whether the last of <see cref="By"/> was added as the column that names a set's members.</summary>
    internal bool HasMembers { get; init; }

    /// <summary>Whether a series with a fault in its rows is set aside, so that the others can be decided.</summary>
    internal bool Withholds { get; init; }

    /// <summary>The list of all that is on its way, by its due dates.</summary>
    internal DataInput? OpenOrders { get; init; }

    /// <summary>More tables to join, after those of <see cref="With"/>, each with the name of its cells if it needs one.</summary>
    internal IReadOnlyList<(string? Name, DataInput Data)> WithTables { get; init; } = [];

    /// <summary>
    /// Where the table is one part of a larger one: rows that show all of that one's times, and which have outcomes. The periods
    /// are then the whole's, so a part whose series sold nothing lately is still decided for the same day as the rest.
    /// </summary>
    internal DataInput? Whole { get; init; }

    /// <summary>The most threads to read with.</summary>
    internal int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Whether the layout came from a policy, and so gives way to a file that has one row for each path.</summary>
    internal bool LayoutInherited { get; init; }

    /// <summary>The options that came from a policy, and so may name what this file does not have.</summary>
    internal IReadOnlyList<string> Inherited { get; init; } = [];

    /// <summary>What a policy remembers of its history's times.</summary>
    internal TimeSettings? Trained { get; init; }

    /// <summary>The column that weighted a policy's history.</summary>
    internal string? TrainedWeightColumn { get; init; }

    /// <summary>Receives the one line that says what was read.</summary>
    internal Action<string>? Note { get; init; }

    /// <summary>Told, before a file is refused, of the options that would read it, where it leaves no doubt.</summary>
    internal Action<Func<DataOptions, DataOptions>>? Mend { get; init; }

    internal Step? GivenStep => Every is null ? null : Step.Parse(Every);

    /// <summary>An option that was given, and that means nothing unless the file holds series.</summary>
    internal string? OptionForSeries =>
        this switch
        {
            { With.Count: > 0 } or { WithTables.Count: > 0 } => "--with",
            { WindowStart: not null } => "--window-start",
            { LayoutInherited: true } => null,
            { Calendar: true } => "--calendar",
            { Lags: not 0 } => "--lags",
            { Every: not null } => "--every",
            { Combine: not null } => "--combine",
            { Absent: not null } => "--absent",
            { RunningTotal.Count: > 0 } => "--running-total",
            { Stamps: not null } => "--stamps",
            { Across: not null } => "--across",
            _ => null,
        };

    /// <summary>Refuses what is wrong whatever the file, before it is read.</summary>
    internal void Validate(bool ongoing)
    {
        const int MostLags = 1000;
        string? fault = this switch
        {
            { PathColumn: not null, SeriesColumn: not null } => "give --path or --series, not both",
            { PathColumn: null, StageColumn: not null } => "--stage needs --path",
            { Lags: < 0 or > MostLags } => string.Create(
                CultureInfo.InvariantCulture,
                $"--lags must be from 0 to {MostLags}"
            ),
            { Separate: true, By.Count: 0, Across: null } => "--separate needs --by",
            _ when !ongoing => null,
            { PathColumn: not null } =>
                "an ongoing problem has series and no paths; give --series and --by in place of --path",
            { Calendar: true } or { Lags: > 0 } =>
                "an ongoing problem chooses its own lags and seasons; leave out --calendar and --lags",
            { WindowStart: not null } => "an ongoing problem has no windows; leave out --window-start",
            _ => null,
        };
        if (fault is not null)
        {
            throw new InputException($"{fault}.");
        }

        _ = GivenStep;
        _ = new Combining(Combine, []);
        _ = Encoding is null ? null : TextFile.Named(Encoding);
        _ = TimeZone is null ? null : Clock.Of(TimeZone);
    }
}
