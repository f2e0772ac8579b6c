using System.Globalization;

namespace SmokFast.Data;

internal enum OptionForm
{
    Flag,
    Number,
    Text,

    /// <summary>Names with commas between them.</summary>
    List,

    /// <summary>Given once for each value.</summary>
    Repeated,
}

/// <summary>One of the <see cref="DataOptions"/> as texts: how the tool, the C library and a policy's file all spell it.</summary>
/// <param name="Name">Its name in the tool, without the dashes before it.</param>
/// <param name="ValueName">What the help calls them.</param>
/// <param name="Get">Its values; none if it was not given.</param>
internal sealed record ReadingOption(
    string Name,
    OptionForm Form,
    string? ValueName,
    string Help,
    Func<DataOptions, IReadOnlyList<string>> Get,
    Func<DataOptions, string[], DataOptions> Set
)
{
    public static ReadingOption Series { get; } =
        Text(
            "series",
            "DATE_COLUMN",
            "One row for each period: the column of dates, or several such as year,month.",
            all => all.SeriesColumn,
            (all, text) => all with { SeriesColumn = text }
        );

    public static ReadingOption By { get; } =
        new(
            "by",
            OptionForm.List,
            "COLUMNS",
            "Columns that keep series apart, such as store,item.",
            all => all.By,
            (all, list) => all with { By = list }
        );

    public static ReadingOption Separate { get; } =
        Flag(
            "separate",
            "With --by: one policy for each group, instead of one for all.",
            all => all.Separate,
            all => all with { Separate = true }
        );

    public static ReadingOption Weight { get; } =
        Text(
            "weight",
            "COLUMN",
            "The column that gives each path its probability, as in a scenario tree.",
            all => all.WeightColumn,
            (all, text) => all with { WeightColumn = text }
        );

    public static ReadingOption Encoding { get; } =
        Text(
            "encoding",
            "NAME",
            "The encoding of text that is not Unicode (default: windows-1252).",
            all => all.Encoding,
            (all, text) => all with { Encoding = text }
        );

    /// <summary>Which rows and columns count, and what their cells mean.</summary>
    public static ReadingOption[] Export { get; } =
    [
        new(
            "where",
            OptionForm.Repeated,
            "COLUMN=A,B",
            "Only these rows count; or, with !=, all others. May be repeated.",
            all => all.Where,
            (all, list) => all with { Where = list }
        ),
        new(
            "negate",
            OptionForm.Repeated,
            "COLUMN",
            "Its amounts below zero are demand, as in a ledger.",
            all => all.Negate,
            (all, list) => all with { Negate = list }
        ),
        new(
            "running-total",
            OptionForm.Repeated,
            "COLUMN",
            "It is a meter's reading, which may start again from zero.",
            all => all.RunningTotal,
            (all, list) => all with { RunningTotal = list }
        ),
        Choice(
            "stamps",
            "Which end of its period a time names.",
            all => all.Stamps,
            (all, edge) => all with { Stamps = edge }
        ),
        Text(
            "across",
            "NAME",
            "Each column is a series, and its heading is that series' NAME.",
            all => all.Across,
            (all, text) => all with { Across = text }
        ),
    ];

    /// <summary>What tells the layout of a history, and so is remembered by its policy.</summary>
    public static ReadingOption[] Layout { get; } =
    [
        Text(
            "path",
            "COLUMN",
            "One row for each path and stage: the column that names the path.",
            all => all.PathColumn,
            (all, text) => all with { PathColumn = text }
        ),
        Text(
            "stage",
            "COLUMN",
            "With --path: the column that orders a path's rows (default: 'stage').",
            all => all.StageColumn,
            (all, text) => all with { StageColumn = text }
        ),
        Series,
        By,
        Text(
            "every",
            "15min|1h|1d|1w|1mo",
            "The length of a period. Each time goes to the period that holds it.",
            all => all.GivenStep?.Option,
            (all, text) => all with { Every = text }
        ),
        Text(
            "combine",
            "sum|mean|last|count",
            "What to do with several rows in one period; or for each column, as in qty=sum,price=mean.",
            all => all.Combine,
            (all, text) => all with { Combine = text }
        ),
        Choice(
            "absent",
            "What a period with no row means (default: unknown, with a warning).",
            all => all.Absent,
            (all, meaning) => all with { Absent = meaning }
        ),
        Flag(
            "skip-closed-days",
            "With --series: weekdays that never occur are not gaps.",
            all => all.SkipClosedDays,
            all => all with { SkipClosedDays = true }
        ),
        Text(
            "time-zone",
            "ZONE",
            "The clock of local times and of the calendar, such as America/New_York.",
            all => all.TimeZone,
            (all, text) => all with { TimeZone = text }
        ),
        .. Export,
    ];

    /// <summary>The covariates that training adds to a problem.</summary>
    public static ReadingOption[] Learning { get; } =
    [
        Flag(
            "calendar",
            "With --series: use each window's first weekday and month as covariates.",
            all => all.Calendar,
            all => all with { Calendar = true }
        ),
        new(
            "lags",
            OptionForm.Number,
            "K",
            "With --series: use the K values before each window as covariates.",
            all => all.Lags == 0 ? [] : [$"{all.Lags}"],
            (all, number) => all with { Lags = int.Parse(number[0], CultureInfo.InvariantCulture) }
        ),
    ];

    public static ReadingOption[] Spelling { get; } =
    [
        Text("sheet", "NAME", "The sheet of a workbook.", all => all.Sheet, (all, text) => all with { Sheet = text }),
        Encoding,
        Choice(
            "decimal",
            "The decimal mark, where the file leaves it open.",
            all => all.DecimalMark,
            (all, mark) => all with { DecimalMark = mark }
        ),
        Choice(
            "dates",
            "The order of day, month and year, where the file leaves it open.",
            all => all.DateOrder,
            (all, order) => all with { DateOrder = order }
        ),
    ];

    /// <summary>Those of any command that reads data.</summary>
    public static ReadingOption[] Usual { get; } =
    [
        .. Layout,
        Text(
            "window-start",
            "TIME",
            "With a fixed horizon: a time at which some window starts.",
            all => all.WindowStart,
            (all, text) => all with { WindowStart = text }
        ),
        Flag(
            "drop-bad-rows",
            "Leave out paths with an empty or unreadable cell, and count them.",
            all => all.DropBadRows,
            all => all with { DropBadRows = true }
        ),
        .. Spelling,
    ];

    private static ReadingOption Text(
        string name,
        string valueName,
        string help,
        Func<DataOptions, string?> get,
        Func<DataOptions, string, DataOptions> set
    ) =>
        new(
            name,
            OptionForm.Text,
            valueName,
            help,
            all => get(all) is { } text ? [text] : [],
            (all, texts) => set(all, string.Join('\n', texts))
        );

    private static ReadingOption Flag(
        string name,
        string help,
        Func<DataOptions, bool> get,
        Func<DataOptions, DataOptions> set
    ) => new(name, OptionForm.Flag, null, help, all => get(all) ? ["true"] : [], (all, _) => set(all));

    private static ReadingOption Choice<T>(
        string name,
        string help,
        Func<DataOptions, T?> get,
        Func<DataOptions, T, DataOptions> set
    )
        where T : struct, Enum =>
        Text(
            name,
            string.Join('|', Choices.Names<T>()),
            help,
            all => get(all)?.ToString().ToLowerInvariant(),
            (all, text) => set(all, Choices.Parse<T>(text, $"--{name}"))
        );
}
