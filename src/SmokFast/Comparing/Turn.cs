using System.Diagnostics;
using SmokFast.LinearPrograms;

namespace SmokFast.Comparing;

/// <summary>One method's turn in a comparison.</summary>
internal static class Turn
{
    /// <summary>Trains and tests within the time budget. Running out of time, or not applying, is a result too.</summary>
    /// <param name="method">The method's name.</param>
    /// <param name="options">The budget.</param>
    /// <param name="train">Trains under a deadline, and returns the test.</param>
    /// <param name="cancellation">Ends the turn early.</param>
    public static MethodResult Take(
        string method,
        ComparisonOptions options,
        Func<CancellationToken, Func<Entry>> train,
        CancellationToken cancellation
    )
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter((int)Math.Min(options.TimeBudget.TotalMilliseconds, int.MaxValue));
        var clock = Stopwatch.StartNew();
        TimeSpan? trained = null;
        MethodResult End(MethodStatus status, string note, Entry? entry = null) =>
            new()
            {
                Method = method,
                Status = status,
                Note = note,
                Evaluation = entry?.Evaluation,
                Parameters = entry?.Parameters,
                Policy = entry?.Policy,
                Rows = entry?.Rows,
                TrainingTime = trained ?? clock.Elapsed,
                DecisionTime = clock.Elapsed - trained ?? TimeSpan.Zero,
            };

        try
        {
            deadline.Token.ThrowIfCancellationRequested();
            Func<Entry> test = train(deadline.Token);
            trained = clock.Elapsed;
            Entry entry = test();
            return entry.Rows is { } rows
                ? End(MethodStatus.Partial, $"{entry.Note}; time allowed only {rows.Length} of the test paths", entry)
                : End(MethodStatus.Finished, entry.Note, entry);
        }
        catch (SolverException failure)
        {
            return End(MethodStatus.Failed, failure.Message);
        }
        catch (OperationCanceledException)
        {
            string activity = trained is null ? "training" : "deciding";
            return End(
                MethodStatus.OutOfTime,
                cancellation.IsCancellationRequested ? "cancelled" : $"out of time while {activity}"
            );
        }
        catch (NotApplicableException reason)
        {
            return End(MethodStatus.NotApplicable, $"not applicable: {reason.Message}");
        }
    }
}
