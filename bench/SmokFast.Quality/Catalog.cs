using SmokFast.Quality.Horizon;
using SmokFast.Quality.Ongoing;

namespace SmokFast.Quality;

/// <summary>The problems, in groups.</summary>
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
        yield return ("ongoing", OngoingCases.All);
        yield return ("families", Families.All);
    }
}
