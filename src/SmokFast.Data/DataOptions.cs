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

/// <summary>How a data file is laid out and spelt. Spelling that is left null is worked out from the file, which is refused if it is ambiguous.</summary>
public sealed record DataOptions
{
    /// <summary>For one row for each path and stage: the column that names the path.</summary>
    public string? PathColumn { get; init; }

    /// <summary>
    /// With <see cref="PathColumn"/>: the column that orders a path's rows. By default "stage" if there is one, or else the order of the file.
    /// </summary>
    public string? StageColumn { get; init; }

    /// <summary>For a time series that is cut into windows of one row for each stage: the column of dates.</summary>
    public string? SeriesColumn { get; init; }

    /// <summary>Columns that keep series apart. They become covariates that hold categories.</summary>
    public IReadOnlyList<string> By { get; init; } = [];

    /// <summary>With <see cref="SeriesColumn"/>: whether a window's first weekday and month are covariates.</summary>
    public bool Calendar { get; init; }

    /// <summary>With <see cref="SeriesColumn"/>: how many values before a window are covariates, for each uncertain value.</summary>
    public int Lags { get; init; }

    /// <summary>With <see cref="SeriesColumn"/>: whether weekdays that never occur, such as Sundays, are skipped rather than counted as gaps.</summary>
    public bool SkipClosedDays { get; init; }

    /// <summary>Whether paths with an empty or unreadable cell are dropped and counted, rather than refused.</summary>
    public bool DropBadRows { get; init; }

    /// <summary>The decimal mark.</summary>
    public DecimalMark? DecimalMark { get; init; }

    /// <summary>The order of a date's parts.</summary>
    public DateOrder? DateOrder { get; init; }

    /// <summary>The name of a text file's encoding, such as "windows-1250".</summary>
    public string? Encoding { get; init; }

    /// <summary>The name of a workbook's sheet.</summary>
    public string? Sheet { get; init; }

    /// <summary>Receives each warning or note about the file.</summary>
    public Action<string>? Warn { get; init; }

    /// <summary>Whether each group is to have a policy of its own, and so its columns are no covariates.</summary>
    internal bool Separate { get; init; }

    /// <summary>Whether the layout came from a policy, and so gives way to a file that has one row for each path.</summary>
    internal bool LayoutInherited { get; private init; }

    /// <summary>The order of dates that a policy's training was given.</summary>
    internal DateOrder? TrainedDateOrder { get; private init; }

    /// <summary>The step of the series that a policy was trained on, as <see cref="Cadence.ToString"/> writes it.</summary>
    internal string? TrainedCadence { get; init; }

    /// <summary>The layout, for a policy to carry. The keys are part of the policy format.</summary>
    internal Dictionary<string, string>? ToSettings(string? group)
    {
        Dictionary<string, string> settings = new (string Key, string? Value)[]
        {
            ("path", PathColumn),
            ("stage", StageColumn),
            ("series", SeriesColumn),
            ("by", By.Count == 0 ? null : string.Join('\n', By)),
            ("skipClosedDays", SkipClosedDays ? "true" : null),
            ("group", group),
            ("cadence", TrainedCadence),
            ("dates", (SeriesColumn ?? StageColumn) is null ? null : DateOrder?.ToString()),
        }
            .Where(pair => pair.Value is not null)
            .ToDictionary(pair => pair.Key, pair => pair.Value!);
        return settings.Count == 0 ? null : settings;
    }

    /// <summary>These options, with the layout that a policy was trained on unless they give one.</summary>
    internal DataOptions Following(Policy policy)
    {
        IReadOnlyDictionary<string, string> stored = policy.DataSettings ?? new Dictionary<string, string>();
        DataOptions options = this with
        {
            By = By.Count > 0 ? By : stored.GetValueOrDefault("by")?.Split('\n') ?? [],
            SkipClosedDays = SkipClosedDays || stored.ContainsKey("skipClosedDays"),
            TrainedDateOrder = Enum.TryParse(stored.GetValueOrDefault("dates"), out DateOrder order) ? order : null,
            TrainedCadence = stored.GetValueOrDefault("cadence"),
        };
        return (PathColumn ?? SeriesColumn) is not null
            ? options
            : options with
            {
                PathColumn = stored.GetValueOrDefault("path"),
                StageColumn = StageColumn ?? stored.GetValueOrDefault("stage"),
                SeriesColumn = stored.GetValueOrDefault("series"),
                LayoutInherited = true,
            };
    }

    internal void Validate()
    {
        const int MostLags = 1000;
        string? fault =
            PathColumn is not null && SeriesColumn is not null ? "give --path or --series, not both"
            : SeriesColumn is null && (Calendar || Lags != 0) ? "--calendar and --lags need --series"
            : PathColumn is null && StageColumn is not null ? "--stage needs --path"
            : Lags is < 0 or > MostLags
                ? string.Create(CultureInfo.InvariantCulture, $"--lags must be from 0 to {MostLags}")
            : Separate && By.Count == 0 ? "--separate needs --by"
            : null;
        if (fault is not null)
        {
            throw new InputException($"{fault}.");
        }
    }
}
