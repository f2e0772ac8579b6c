using System.Diagnostics;

namespace SmokFast.Fitting;

/// <summary>Tells a training when to stop, and its caller how far it has come.</summary>
internal sealed class Supervisor(
    TrainingOptions options,
    IProgress<TrainingProgress>? progress,
    CancellationToken cancellation
)
{
    private readonly long started = Stopwatch.GetTimestamp();
    private double reached;

    /// <summary>Set once <see cref="ShouldStop"/> has said so.</summary>
    public StopReason Interruption { get; private set; }

    /// <summary>Set while a training is only one round of a longer one.</summary>
    public bool IsMuted { get; set; }

    public int Threads => options.ThreadCount;

    public bool ShouldStop()
    {
        if (Interruption == StopReason.Finished && cancellation.IsCancellationRequested)
        {
            Interruption = StopReason.Cancelled;
        }
        else if (Interruption == StopReason.Finished && Stopwatch.GetElapsedTime(started) >= options.TimeLimit)
        {
            Interruption = StopReason.TimeLimit;
        }

        return Interruption != StopReason.Finished;
    }

    public void Report(double fraction, string activity, double? bestObjective) =>
        (IsMuted ? null : progress)?.Report(new(reached = Math.Max(reached, fraction), activity, bestObjective));
}
