namespace SmokFast.Signals;

/// <summary>
/// How a series' response to its drivers differs from that of all series, by recursive least squares from a prior of no difference. One
/// shop closes on holidays where the next doubles its sales. Its numbers lie in the series' memory.
/// </summary>
/// <param name="drivers">Their number; 0 if all series respond alike.</param>
/// <param name="prior">See <see cref="ForecastModel.OwnResponse"/>.</param>
/// <param name="start">Where its slopes lie, and then by how much their covariance has fallen below the prior's.</param>
internal readonly struct ResponseMemory(int drivers, double prior, int start)
{
    public int Length => drivers * (1 + drivers);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Of(ReadOnlySpan<double> memory, ReadOnlySpan<double> values)
    {
        double response = 0;
        for (int i = 0; i < drivers; i++)
        {
            response += memory[start + i] * values[i];
        }

        return response;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(Span<double> memory, ReadOnlySpan<double> values, double response)
    {
        if (drivers == 0 || !values.ContainsAnyExcept(0))
        {
            return;
        }

        Span<double> learned = memory.Slice(start + drivers, drivers * drivers);
        Span<double> gains = stackalloc double[drivers];
        double variance = 1;
        for (int i = 0; i < drivers; i++)
        {
            gains[i] = prior * values[i];
            for (int j = 0; j < drivers; j++)
            {
                gains[i] -= learned[i * drivers + j] * values[j];
            }

            variance += gains[i] * values[i];
        }

        double error = response - Of(memory, values);
        for (int i = 0; i < drivers; i++)
        {
            memory[start + i] += gains[i] * error / variance;
            for (int j = 0; j < drivers; j++)
            {
                learned[i * drivers + j] += gains[i] * gains[j] / variance;
            }
        }
    }
}
