namespace SmokFast.Data;

/// <summary>The options for reading that a policy carries. Their keys and spellings are part of the policy format.</summary>
internal static class RememberedOptions
{
    public const string GroupKey = "group";

    /// <param name="options">The options that a history was read with.</param>
    /// <param name="group">The policy's group, if each has its own.</param>
    public static Dictionary<string, string>? ToSettings(this DataOptions options, string? group)
    {
        options = options.HasMembers ? options with { By = [.. options.By.SkipLast(1)] } : options;
        (string Key, string? Value)[] all =
        [
            .. ReadingOption.Layout.Select(option =>
                (KeyOf(option), option.Get(options) is { Count: > 0 } values ? string.Join('\n', values) : null)
            ),
            (KeyOf(ReadingOption.Encoding), options.Encoding),
            (KeyOf(ReadingOption.Weight), options.WeightColumn),
            (GroupKey, group),
            .. options.Trained?.Write() ?? [],
        ];
        Dictionary<string, string> settings = all.Where(pair => pair.Value is not null)
            .ToDictionary(pair => pair.Key, pair => pair.Value!);
        return settings.Count == 0 ? null : settings;
    }

    /// <summary>These options, with those that a policy was trained with where they give none.</summary>
    public static DataOptions Following(this DataOptions options, Policy policy) =>
        options.Following(policy.DataSettings);

    public static DataOptions Following(this DataOptions options, IReadOnlyDictionary<string, string>? settings)
    {
        Dictionary<string, string> stored = Migrated(settings);
        bool hasLayout = (options.PathColumn ?? options.SeriesColumn) is not null;
        ReadingOption[] inherited =
        [
            .. ReadingOption
                .Layout.Append(ReadingOption.Encoding)
                .Where(option => option.Get(options).Count == 0 && stored.GetValueOrDefault(KeyOf(option), "") != "")
                .Where(option => !(hasLayout && option.Name is "path" or "stage" or "series")),
        ];
        return inherited.Aggregate(options, (all, option) => option.Set(all, stored[KeyOf(option)].Split('\n'))) with
        {
            Inherited = Array.ConvertAll(inherited, option => option.Name),
            LayoutInherited = !hasLayout,
            Trained = TimeSettings.Read(stored),
            TrainedWeightColumn = stored.GetValueOrDefault(KeyOf(ReadingOption.Weight)),
        };
    }

    /// <summary>time-zone is stored as timeZone.</summary>
    private static string KeyOf(ReadingOption option) =>
        string.Concat(
            option.Name.Split('-').Select((word, at) => at == 0 ? word : char.ToUpperInvariant(word[0]) + word[1..])
        );

    /// <summary>Spells out what an earlier version took for granted, which shows in the keys that it lacks.</summary>
    private static Dictionary<string, string> Migrated(IReadOnlyDictionary<string, string>? settings)
    {
        Dictionary<string, string> stored = settings?.ToDictionary() ?? [];

        // 1.0 had no grid, so it gets the usual one: numbers from 1, days from midnight and weeks from Monday.
        if (stored.GetValueOrDefault("cadence") is { } cadence)
        {
            stored.TryAdd("origin", cadence.Contains("periods", StringComparison.Ordinal) ? "1" : "0");
        }

        return stored;
    }
}
