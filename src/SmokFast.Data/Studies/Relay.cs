namespace SmokFast.Data;

/// <summary>Passes progress straight on; <see cref="Progress{T}"/> would queue it to the thread pool, out of order.</summary>
internal sealed class Relay<T>(Action<T> report) : IProgress<T>
{
    public void Report(T value) => report(value);
}
