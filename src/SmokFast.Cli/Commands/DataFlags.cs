namespace SmokFast.Cli.Commands;

/// <summary>The options that say how a data file is laid out and spelt.</summary>
internal sealed class DataFlags(ToolCommand command, bool learns, bool separates = false, bool weighs = false)
{
    private readonly Option<string?> path = command.Option<string?>(
        "--path",
        "One row for each path and stage: the column that names the path.",
        "COLUMN"
    );
    private readonly Option<string?> stage = command.Option<string?>(
        "--stage",
        "With --path: the column that orders a path's rows (default: 'stage').",
        "COLUMN"
    );
    private readonly Option<string?> series = command.Option<string?>(
        "--series",
        "One row for each period: the column of dates, or several such as year,month.",
        "DATE_COLUMN"
    );
    private readonly Func<ParseResult, string[]?> by = command.List(
        "--by",
        "Columns that keep series apart, such as store,item.",
        "COLUMNS"
    );
    private readonly Option<bool>? separate = separates
        ? command.Option<bool>("--separate", "With --by: one policy for each group, instead of one for all.")
        : null;
    private readonly Option<bool>? calendar = learns
        ? command.Option<bool>("--calendar", "With --series: use each window's first weekday and month as covariates.")
        : null;
    private readonly Option<int>? lags = learns
        ? command.Option<int>("--lags", "With --series: use the K values before each window as covariates.", "K")
        : null;
    private readonly Option<bool> skipClosedDays = command.Option<bool>(
        "--skip-closed-days",
        "With --series: weekdays that never occur are not gaps."
    );
    private readonly Option<string?> every = command.Option<string?>(
        "--every",
        "The length of a period. Each time goes to the period that holds it.",
        "15min|1h|1d|1w|1mo"
    );
    private readonly Option<string?> combine = command.Option<string?>(
        "--combine",
        "What to do with several rows in one period; or for each column, as in qty=sum,price=mean.",
        "sum|mean|last"
    );
    private readonly Func<ParseResult, AbsentPeriods?> absent = command.Choice<AbsentPeriods>(
        "--absent",
        "What a period with no row means (default: unknown, with a warning)."
    );
    private readonly Option<string?> timeZone = command.Option<string?>(
        "--time-zone",
        "The clock of local times and of the calendar, such as America/New_York.",
        "ZONE"
    );
    private readonly Option<string[]> with = command.Option<string[]>(
        "--with",
        "Join another file on the keys and dates that it shares; NAME names cells under dates. May be repeated.",
        "[NAME=]FILE"
    );
    private readonly Option<string?> windowStart = command.Option<string?>(
        "--window-start",
        "With a fixed horizon: a time at which some window starts.",
        "TIME"
    );
    private readonly Option<bool> drop = command.Option<bool>(
        "--drop-bad-rows",
        "Leave out paths with an empty or unreadable cell, and count them."
    );
    private readonly Option<string?>? weight = weighs
        ? command.Option<string?>(
            "--weight",
            "The column that gives each path its probability, as in a scenario tree.",
            "COLUMN"
        )
        : null;
    private readonly SpellingFlags spelling = new(command);

    /// <summary>The files of --with, which an output must not overwrite either.</summary>
    public string[] Joined(ParseResult line) =>
        [.. (line.GetValue(with) ?? []).Select(file => InputFiles.SplitName(file).Path)];

    public DataOptions Read(ParseResult line, Terminal terminal) =>
        spelling.Read(line, terminal) with
        {
            PathColumn = line.GetValue(path),
            StageColumn = line.GetValue(stage),
            SeriesColumn = line.GetValue(series),
            By = by(line) ?? [],
            Separate = separate is not null && line.GetValue(separate),
            Calendar = calendar is not null && line.GetValue(calendar),
            Lags = lags is null ? 0 : line.GetValue(lags),
            SkipClosedDays = line.GetValue(skipClosedDays),
            Every = line.GetValue(every),
            Combine = line.GetValue(combine),
            Absent = absent(line),
            TimeZone = line.GetValue(timeZone),
            With = line.GetValue(with) ?? [],
            WindowStart = line.GetValue(windowStart),
            DropBadRows = line.GetValue(drop),
            WeightColumn = weight is null ? null : line.GetValue(weight),
        };
}

internal sealed class SpellingFlags(ToolCommand command)
{
    private readonly Func<ParseResult, DecimalMark?> mark = command.Choice<DecimalMark>(
        "--decimal",
        "The decimal mark, where the file leaves it open."
    );
    private readonly Func<ParseResult, DateOrder?> dates = command.Choice<DateOrder>(
        "--dates",
        "The order of day, month and year, where the file leaves it open."
    );
    private readonly Option<string?> encoding = command.Option<string?>(
        "--encoding",
        "The text encoding, if it is not UTF-8, UTF-16 or Windows-1252.",
        "NAME"
    );
    private readonly Option<string?> sheet = command.Option<string?>("--sheet", "The sheet of a workbook.", "NAME");

    public DataOptions Read(ParseResult line, Terminal terminal) =>
        new()
        {
            DecimalMark = mark(line),
            DateOrder = dates(line),
            Encoding = line.GetValue(encoding),
            Sheet = line.GetValue(sheet),
            Warn = terminal.Warn,
            Note = terminal.Note,
        };
}
