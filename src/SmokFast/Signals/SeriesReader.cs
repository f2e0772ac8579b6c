using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>
/// Keeps what a series has shown, one period at a time. Training and serving both go through here, so they see the same figures. A
/// series' memory is an array that the caller keeps; threads share the reader.
/// </summary>
internal sealed class SeriesReader
{
    /// <summary>The columns, each before those that may drive it.</summary>
    private readonly int[] rememberingOrder;

    public SeriesReader(SeriesView view, Model model)
    {
        View = view;
        Model = model;
        Known = new(model);
        var sums = new ColumnMemory[view.Columns.Length];
        for (int column = 0; column < sums.Length; column++)
        {
            sums[column] = new(view, column, MemoryLength);
            MemoryLength = sums[column].End;
        }

        (int Column, int Flag)[] pairs =
        [
            .. view
                .Signals.Where(signal => signal.Kind == SignalKind.Lift)
                .Select(signal => (signal.Column, signal.Flag))
                .Distinct(),
        ];
        Events =
        [
            .. pairs.Select(
                (pair, index) => new EventMemory(pair.Column, pair.Flag, MemoryLength + index * EventMemory.Length)
            ),
        ];
        MemoryLength += Events.Length * EventMemory.Length;
        SumsLength = MemoryLength;
        Forecasters = new Forecaster[sums.Length];
        for (int column = 0; column < sums.Length; column++)
        {
            Forecasters[column] = new(view, column, sums, Known, MemoryLength);
            MemoryLength = Forecasters[column].End;
        }

        rememberingOrder = [.. Enumerable.Range(0, Width).OrderBy(Known.Reach)];
    }

    public SeriesView View { get; }

    public Model Model { get; }

    public KnownValues Known { get; }

    public Forecaster[] Forecasters { get; }

    public EventMemory[] Events { get; }

    public int MemoryLength { get; }

    /// <summary>The first part of a memory, which has the running sums. The forecasters' part follows, and starts as zeros.</summary>
    public int SumsLength { get; }

    /// <summary>Says what a series' carries and memory mean. Policies that agree on it can take over each other's series.</summary>
    public string Layout =>
        field ??= string.Join(
            "; ",
            [
                .. Model.Carries.Select(carry => carry.Name),
                .. Enumerable.Range(0, Width).Select(LayoutOf),
                .. Events.Select(effect => $"lift of {effect.Column} by {effect.Flag}"),
            ]
        );

    /// <summary>The uncertain values in a period.</summary>
    public int Width => Forecasters.Length;

    public double Level(ReadOnlySpan<double> memory, int column) => Forecasters[column].Sums.Level(memory);

    /// <summary>The forecast of a value of this period, even if it is known.</summary>
    public double Forecast(ReadOnlySpan<double> memory, int column, PeriodDate date, ReadOnlySpan<double> upcoming)
    {
        double forecast = 0;
        Forecasters[column].Foresee(memory, date, upcoming, new(ref forecast), readsOwn: false);
        return forecast;
    }

    /// <summary>Whether a stored memory can be gone on from.</summary>
    public bool IsSound(double[] memory) => Forecasters.All(forecaster => forecaster.Sums.IsSound(memory));

    public void Clear(Span<double> memory)
    {
        memory[..MemoryLength].Clear();
        foreach (Forecaster forecaster in Forecasters)
        {
            forecaster.Sums.Clear(memory);
        }
    }

    /// <summary>Takes in a finished period.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Remember(
        Span<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> values,
        ReadOnlySpan<bool> isCensored
    )
    {
        foreach (int column in rememberingOrder)
        {
            (double counted, double forecast) = Forecasters[column].Remember(memory, date, values, isCensored[column]);
            foreach (EventMemory effect in Events)
            {
                if (effect.Column == column)
                {
                    effect.Remember(memory, counted, forecast, values[effect.Flag]);
                }
            }
        }
    }

    private string LayoutOf(int column)
    {
        ForecastModel forecast = View.Columns[column].Forecast;
        IEnumerable<string> parts =
        [
            $"{Model.Columns[Model.Spec.Covariates.Length + column].Name}: {Forecasters[column].Sums.Layout}",
            .. forecast.Form == PatternForm.BySlot ? [] : (string[])[forecast.Form.ToString()],
            .. forecast.Drivers.Select(driver => $"driver {driver.Column} after {driver.Delay}"),
            .. forecast.HasRhythm ? ["rhythm"] : (string[])[],
            .. forecast.Eves.Select(flag => $"eve of {flag}"),
        ];
        return string.Join(", ", parts);
    }
}
