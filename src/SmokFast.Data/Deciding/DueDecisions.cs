using SmokFast.Periods;

namespace SmokFast.Data.Deciding;

/// <summary>Works out which stages of an unfinished path can be decided, and decides them on top of the decisions actually taken.</summary>
internal static class DueDecisions
{
    /// <summary>The last stage, from 0, whose data is all there; −1 if not even the first's is.</summary>
    public static int LastDueStage(Model model, PathRecord record)
    {
        int known = record.Values.IndexOf(double.NaN),
            stage = model.LastStage;
        while (known >= 0 && stage >= 0 && model.KnownColumns[stage] > known)
        {
            stage--;
        }

        return stage;
    }

    /// <summary>
    /// An empty cell that is a hole rather than the future, or −1: a covariate of a path that has begun, or a value whose own series
    /// goes on later. Other series may run ahead, as prices and forecasts often do.
    /// </summary>
    public static int FirstHole(Model model, PathRecord record)
    {
        double[] values = record.Values;
        for (
            int column = Math.Max(values.IndexOf(double.NaN), 0);
            column < model.KnownColumns[model.LastStage];
            column++
        )
        {
            if (double.IsNaN(values[column]) && IsPassed(model, record, column))
            {
                return column;
            }
        }

        return -1;
    }

    /// <summary>Fills the decisions up to a stage, and leaves the later ones as they were taken, or NaN.</summary>
    public static DecisionStatus Decide(
        Policy policy,
        ReadOnlySpan<double> path,
        ReadOnlySpan<double> taken,
        int lastStage,
        Span<double> decisions
    )
    {
        DecisionStatus all = default;
        taken.CopyTo(decisions);
        for (int stage = 1; stage <= lastStage + 1; stage++)
        {
            Range own = policy.Problem.DecisionsAt(stage);
            if (!taken[own].Contains(double.NaN))
            {
                continue;
            }

            DecisionStatus status = policy.DecideStage(stage, path, decisions);
            all = new(all.BrokenConstraint ?? status.BrokenConstraint, all.UnusualColumn ?? status.UnusualColumn);
            if (taken[own].ContainsAnyExcept(double.NaN))
            {
                throw new InputException(
                    $"stage {stage} has some of its decisions filled in and others empty; give all that were taken (0 for none), or leave them all to the policy."
                );
            }
        }

        return all;
    }

    /// <summary>Whether a later value shows that the time for this one has come.</summary>
    private static bool IsPassed(Model model, PathRecord record, int column)
    {
        // A window may lie ahead, and any other path has begun.
        Variable empty = model.Columns[column];
        bool isWindow = record.Period is not null;
        if (empty.Stage < 0 && !isWindow)
        {
            return true;
        }

        for (int later = column + 1; later < record.Values.Length; later++)
        {
            Variable other = model.Columns[later];
            bool standsIn = isWindow && other.Stage >= 0 && record.Rows[other.Stage].Line == 0;
            bool isOutcome = other.Stage >= 0 && other.Node.Phase > other.Stage;
            bool comesAfter = empty.Stage < 0 ? isOutcome : other.Series == empty.Series;
            if (comesAfter && !standsIn && !double.IsNaN(record.Values[later]))
            {
                return true;
            }
        }

        return false;
    }
}
