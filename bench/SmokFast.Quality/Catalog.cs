using SmokFast.Quality.Horizon;

namespace SmokFast.Quality;

/// <summary>The problems, in groups. Those that need types which the release lacks go in the folder Current.</summary>
internal static class Catalog
{
    public static IEnumerable<(string Group, Case[] Cases)> Groups()
    {
        yield return ("convex", ConvexCases.All);
        yield return ("sizes", PooledCases.All);
        yield return ("short", ShortCases.All);
        yield return ("lengths", LongCases.All);
        yield return ("choices", ChoiceCases.All);
        yield return ("shelves", ShelfCases.All);
#if !RELEASED
        yield return ("ongoing", Current.Ongoing.OngoingCases.All);
#endif
    }
}
