using SmokFast.Periods;

namespace SmokFast.Problems;

/// <summary>Which paths are still the same when each stage decides.</summary>
internal static class TreeShape
{
    /// <summary>Past this many, paths are a sample however they are weighted.</summary>
    private const int MostScenarios = 100_000;

    /// <summary>The same without weights. It keeps the test from slowing down the evaluation of a large sample.</summary>
    private const int MostUnweighted = 1024;

    /// <summary>As many scenarios as people write out one by one.</summary>
    private const int Handful = 16;

    /// <summary>Where every node but the odd one branches, there are at most about this many nodes for each path.</summary>
    private const double MostNodesPerPath = 0.75;

    /// <summary>For each stage and then for the end, the node that each of some rows is in. Nodes count from 0 in each.</summary>
    public static int[][] Nodes(PathSet paths, int[] rows)
    {
        Model model = paths.Problem.Model;
        int[][] nodes = new int[model.Stages + 1][];
        int[] current = new int[rows.Length];
        for (int stage = 0, column = 0; stage <= model.Stages; stage++)
        {
            for (; column < model.KnownColumns[stage]; column++)
            {
                Dictionary<(int, double), int> children = [];
                for (int i = 0; i < rows.Length; i++)
                {
                    (int, double) branch = (current[i], paths[rows[i]][column] + 0.0);
                    children.TryAdd(branch, children.Count);
                    current[i] = children[branch];
                }
            }

            nodes[stage] = [.. current];
        }

        return nodes;
    }

    /// <summary>
    /// Whether the paths are all that can happen, each with its probability. With weights, they must share their starts as a
    /// tree's do. Without, each must occur once in a tree that branches evenly, and more than once.
    /// </summary>
    public static bool IsWhole(PathSet paths)
    {
        Model model = paths.Problem.Model;
        if (paths.Count > MostScenarios || paths.Count == 1)
        {
            return paths is { Count: 1, RowWeights: not null };
        }

        if (paths.RowWeights is not null && paths.Count <= Handful)
        {
            return true;
        }

        ReadOnlySpan<double> facts = paths[0][..model.Spec.Covariates.Length];
        for (int row = 1; row < paths.Count && paths.RowWeights is null; row++)
        {
            if (!paths[row].StartsWith(facts))
            {
                return false;
            }
        }

        int[] all = [.. Enumerable.Range(0, paths.Count)];
        if (paths.RowWeights is null && paths.Count > MostUnweighted)
        {
            return false;
        }

        int[][] nodes = Nodes(paths, all);
        int leaves = nodes[^1].Max() + 1;

        // The levels at which something has been seen, and something is still to come.
        int[][] inner =
        [
            .. nodes.Where((_, stage) => model.KnownColumns[stage] > 0 && model.KnownColumns[stage] < paths.Width),
        ];
        if (paths.RowWeights is not null)
        {
            return inner.All(level => level.Max() + 1 <= MostNodesPerPath * leaves);
        }

        bool IsEven(int[] level) => level.CountBy(node => node).DistinctBy(node => node.Value).Count() == 1;
        return leaves == paths.Count
            && inner.Any(level => level.Max() > 0 && level.Max() + 1 < leaves)
            && inner.All(IsEven);
    }
}
