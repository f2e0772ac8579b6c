using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>
/// All that a look-ahead reads of a series in one period, and that no decision changes, as one record of numbers. Serving writes one
/// in each period, and training keeps them for the many rules that it tries.
/// </summary>
internal sealed class PlanOutlook
{
    /// <summary>The correction reads no more of each kind than this.</summary>
    private const int MostOfKind = 6;

    private const int InputsOfColumn = 6;

    private readonly SeriesReader reader;
    private readonly int covariateCount;
    private readonly int[] numeric;
    private readonly int[] summarized;
    private readonly int pathsAt;

    public PlanOutlook(SeriesReader reader, int periods)
    {
        this.reader = reader;
        Model model = reader.Model;
        Periods = periods;
        covariateCount = model.Spec.Covariates.Length;
        Columns = Array.ConvertAll(model.UsedColumns(), column => column - covariateCount);
        Parts = model.UsedDateParts();
        numeric =
        [
            .. Enumerable.Range(0, covariateCount).Where(at => model.Columns[at].Categories is null).Take(MostOfKind),
        ];
        summarized = [.. Columns.Where(column => !reader.View.Columns[column].IsFlag).Take(MostOfKind)];
        Carries =
        [
            .. Enumerable
                .Range(0, model.Carries.Length)
                .Where(at => model.Carries[at].Node.Varies)
                .Take(2 * MostOfKind),
        ];
        DataInputCount = numeric.Length + (reader.View.Seasons.Length > 0 ? 2 : 0) + InputsOfColumn * summarized.Length;
        pathsAt = covariateCount + DataInputCount + 2 * Columns.Length;
        Length = pathsAt + (Columns.Length + Parts.Length) * periods;
    }

    public int Periods { get; }

    /// <summary>The uncertain values that the problem uses. Members that take a position count among these.</summary>
    public int[] Columns { get; }

    /// <summary>The parts of the date that it uses.</summary>
    public int[] Parts { get; }

    /// <summary>The carries that the correction reads, after the inputs of the record.</summary>
    public int[] Carries { get; }

    public int InputCount => DataInputCount + Carries.Length;

    /// <summary>The numbers in a record.</summary>
    public int Length { get; }

    private int DataInputCount { get; }

    public Range Covariates => ..covariateCount;

    /// <summary>What the correction reads of the data.</summary>
    public Range Inputs => covariateCount..(covariateCount + DataInputCount);

    /// <summary>The standard deviation of a value's forecasts.</summary>
    public int DeviationAt(int position) => covariateCount + DataInputCount + 2 * position;

    /// <summary>For how many first periods a value is known.</summary>
    public int KnownCountAt(int position) => DeviationAt(position) + 1;

    /// <summary>A value in each period; or past the values, a part of the date.</summary>
    public Range Path(int position) => (pathsAt + position * Periods)..(pathsAt + (position + 1) * Periods);

    /// <summary>A foresight that reaches far enough.</summary>
    public Foresight NewForesight() => new(reader, Periods, dates: Parts.Length > 0 ? Periods : 1);

    /// <summary>Writes the record of the period that a foresight has just looked from.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(
        Foresight foresight,
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> covariates,
        ReadOnlySpan<double> upcoming,
        Span<double> record
    )
    {
        covariates.CopyTo(record);
        for (int position = 0; position < Columns.Length; position++)
        {
            ReadOnlySpan<double> path = foresight.Path(Columns[position])[..Periods];
            double variance = reader.Forecasters[Columns[position]].Variance(memory, Reductions.Average(path));
            path.CopyTo(record[Path(position)]);
            record[DeviationAt(position)] = Math.Sqrt(variance);
            record[KnownCountAt(position)] = Math.Min(reader.Known.Count(upcoming, date, Columns[position]), Periods);
        }

        for (int position = 0; position < Parts.Length; position++)
        {
            Span<double> part = record[Path(Columns.Length + position)];
            for (int ahead = 0; ahead < part.Length; ahead++)
            {
                part[ahead] = foresight.Calendar(ahead)[Parts[position]];
            }
        }

        WriteInputs(foresight, memory, date, covariates, upcoming, record[Inputs]);
    }

    /// <summary>The series' facts, the time of the first season, and for each value how it stands to the ones before and after it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteInputs(
        Foresight foresight,
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> covariates,
        ReadOnlySpan<double> upcoming,
        Span<double> inputs
    )
    {
        int next = 0;
        foreach (int covariate in numeric)
        {
            inputs[next++] = covariates[covariate];
        }

        if (reader.View.Seasons is [Season season, ..])
        {
            (inputs[next], inputs[next + 1]) = double.SinCosPi(2.0 * date.Slots[0] / season.Next.Length);
            next += 2;
        }

        foreach (int column in summarized)
        {
            ReadOnlySpan<double> path = foresight.Path(column)[..Periods];
            ReadOnlySpan<double> soon = path[Math.Min(1, Periods - 1)..(Periods / 2 + 1)];
            ColumnView view = reader.View.Columns[column];
            double level = reader.Level(memory, column);
            double mean = Reductions.Average(path);
            inputs[next++] = (mean - view.Origin) / view.TypicalLevel;
            inputs[next++] = (path[0] - mean) / level;
            inputs[next++] = (TensorPrimitives.Max(soon) - mean) / level;
            inputs[next++] = (TensorPrimitives.Min(soon) - mean) / level;
            inputs[next++] = (path[0] - reader.Forecast(memory, column, date, upcoming)) / level;
            inputs[next++] = reader.Forecasters[column].Sums.WeightedMean(memory, SignalKind.Surprise, 0) / level;
        }
    }
}
