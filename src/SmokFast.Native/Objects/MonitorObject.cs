using System.Diagnostics.CodeAnalysis;

namespace SmokFast.Native.Objects;

/// <summary>Lets other threads watch a training and end it. They ask, so that the engine never calls back into its host.</summary>
[SuppressMessage(
    "Design",
    "CA1001",
    Justification = "A source with no timer holds nothing, and a training may outlive its handle."
)]
internal sealed class MonitorObject() : HandleTarget(Name)
{
    private const string Name = "monitor";

    private readonly CancellationTokenSource cancellation = new();
    private volatile TrainingProgress latest = new(0, "reading", null);

    public CancellationToken Token => cancellation.Token;

    public static MonitorObject Of(ulong handle) => Handles.Get<MonitorObject>(handle, Name);

    public void Report(TrainingProgress progress) => latest = progress;

    public void Cancel() => cancellation.Cancel();

    public override void Describe(Utf8JsonWriter json)
    {
        TrainingProgress progress = latest;
        JsonParts.Number(json, "fraction", progress.Fraction);
        json.WriteString("activity", progress.Activity);
        JsonParts.Number(json, "best", progress.Best);
    }
}
