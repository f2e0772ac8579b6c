using SmokFast.Decisions;
using SmokFast.Periods;

namespace SmokFast.Training.Solved;

/// <summary>What every period's program is solved with.</summary>
/// <param name="Solver">Opens the sessions.</param>
/// <param name="Scales">The scale of each decision.</param>
/// <param name="ViolationPrice">What a unit of scaled violation costs, so that earlier periods steer clear of dead ends.</param>
internal sealed record SolverSettings(LinearSolver Solver, double[] Scales, double ViolationPrice)
{
    /// <summary>A dead end costs this many times what the dearest decision does.</summary>
    public const double DeadEndPrice = 100;
}

/// <summary>A circuit with its solvers. It plays a period on a real row, or averages it over an outlook's donors. One thread at a time.</summary>
internal sealed class PeriodBench : IDisposable
{
    /// <summary>The tape is short, so a few lanes are enough to make its cost vanish beside the solver's.</summary>
    private const int Width = 16;

    private readonly PeriodCircuit circuit;
    private readonly LaneTape tape;
    private readonly PeriodSolver averager;

    public PeriodBench(PeriodCircuit circuit, SolverSettings settings)
    {
        this.circuit = circuit;
        tape = new(circuit.Tape, Width, differentiable: true);
        PeriodSolver Open(bool warm) =>
            new(circuit.Program, tape, settings.Scales, settings.Solver, warm)
            {
                ViolationPrice = settings.ViolationPrice,
                Explores = true,
            };
        averager = Open(warm: true);
        Player = Open(warm: false);
    }

    /// <summary>
    /// It starts afresh as serving does. Where choices tie under the cuts so far, training then takes the one that serving
    /// will, and finds out if the cuts only flatter it.
    /// </summary>
    public PeriodSolver Player { get; }

    /// <summary>Decides the period, and returns its own cost. <see cref="Player"/> then has what it hands on.</summary>
    public double Play(
        ReadOnlySpan<double> carried,
        ReadOnlySpan<double> row,
        CutSet? cuts,
        ReadOnlySpan<double> features
    )
    {
        Begin(carried);
        for (int i = 0; i < circuit.Columns.Count; i++)
        {
            tape.Lanes(carried.Length + i).Fill(row[circuit.Columns[i].Column]);
        }

        tape.Forward(0);
        return Player.Solve(0, cuts, features) - Player.FutureCost + tape.At(circuit.CostSlot, 0);
    }

    /// <summary>The plane that touches the mean optimal cost of an outlook's donors at a point, from the programs' duals.</summary>
    /// <param name="outlook">The donors.</param>
    /// <param name="point">1, the carried quantities and the features.</param>
    /// <param name="rows">The donors' data.</param>
    /// <param name="cuts">Every outlook's cuts.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Average(Outlook outlook, double[] point, DataRows rows, CutSet[] cuts)
    {
        Transition transition = outlook.Transition;
        int carriedCount = circuit.CarriedCount;
        int handedOn = circuit.Program.Carried.Length;
        int inputCount = transition.Features.Length + transition.NewColumns.Length;
        ReadOnlySpan<double> features = point.AsSpan(1 + carriedCount);
        double[] forecasts = Array.ConvertAll(outlook.Forecasts, forecast =>
            forecast.Mean.At(point.AsSpan(1 + carriedCount))
        );
        double[] plane = new double[point.Length];
        double[] inputs = new double[Width * inputCount];
        double[] inputSlopes = new double[Width * inputCount];
        double[] forecastSlopes = new double[forecasts.Length];
        double[] nextFeatures = new double[transition.NextFeatureInputs.Length];
        double[] futureSlopes = new double[handedOn + nextFeatures.Length];
        Begin(point.AsSpan(1, carriedCount));
        for (int first = 0; first < outlook.Donors.Length; first += Width)
        {
            ReadOnlySpan<Donor> donors = outlook.Donors.AsSpan(first, Math.Min(Width, outlook.Donors.Length - first));
            for (int lane = 0; lane < donors.Length; lane++)
            {
                Span<double> own = inputs.AsSpan(lane * inputCount, inputCount);
                features.CopyTo(own);
                Reveal(outlook, donors[lane], forecasts, own[features.Length..]);
                Load(lane, transition, own, rows[donors[lane].Row]);
            }

            tape.Forward(0);
            tape.Adjoints.Clear();
            tape.Adjoint(circuit.CostSlot).Fill(Quad.One);
            Array.Clear(inputSlopes);
            for (int lane = 0; lane < donors.Length; lane++)
            {
                for (int i = 0; i < nextFeatures.Length; i++)
                {
                    nextFeatures[i] = inputs[lane * inputCount + transition.NextFeatureInputs[i]];
                }

                double cost = averager.Solve(
                    lane,
                    donors[lane].Next < 0 ? null : cuts[donors[lane].Next],
                    nextFeatures
                );
                plane[0] += donors[lane].Weight * (cost + tape.At(circuit.CostSlot, lane));
                averager.ReadFutureSlopes(futureSlopes);
                averager.AddSlopes(lane);
                for (int i = 0; i < nextFeatures.Length; i++)
                {
                    inputSlopes[lane * inputCount + transition.NextFeatureInputs[i]] += futureSlopes[handedOn + i];
                }
            }

            tape.Backward(0);
            for (int lane = 0; lane < donors.Length; lane++)
            {
                Collect(
                    lane,
                    transition,
                    donors[lane],
                    inputSlopes.AsSpan(lane * inputCount, inputCount),
                    plane,
                    forecastSlopes
                );
            }
        }

        Finish(plane, point, outlook.Forecasts, forecastSlopes);
        return plane;
    }

    public void Dispose()
    {
        averager.Dispose();
        Player.Dispose();
        tape.Dispose();
    }

    private static void Reveal(Outlook outlook, Donor donor, double[] forecasts, Span<double> revealed)
    {
        for (int i = 0; i < revealed.Length; i++)
        {
            revealed[i] = Math.Max(donor.Gains[i] * forecasts[i] + donor.Offsets[i], outlook.Forecasts[i].Least);
        }
    }

    private void Begin(ReadOnlySpan<double> carried)
    {
        for (int quantity = 0; quantity < carried.Length; quantity++)
        {
            tape.Lanes(quantity).Fill(carried[quantity]);
        }
    }

    private void Load(int lane, Transition transition, ReadOnlySpan<double> inputs, ReadOnlySpan<double> row)
    {
        for (int i = 0; i < transition.ColumnInputs.Length; i++)
        {
            int input = transition.ColumnInputs[i];
            tape.At(circuit.CarriedCount + i, lane) = input < 0 ? row[circuit.Columns[i].Column] : inputs[input];
        }
    }

    /// <summary>Adds one donor's slopes to the plane's, and to those in the forecasts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Collect(
        int lane,
        Transition transition,
        Donor donor,
        Span<double> inputSlopes,
        double[] plane,
        double[] forecastSlopes
    )
    {
        int carriedCount = circuit.CarriedCount;
        int featureCount = transition.Features.Length;
        for (int quantity = 0; quantity < carriedCount; quantity++)
        {
            plane[1 + quantity] += donor.Weight * tape.Adjoints[quantity * Width + lane];
        }

        for (int i = 0; i < transition.ColumnInputs.Length; i++)
        {
            if (transition.ColumnInputs[i] >= 0)
            {
                inputSlopes[transition.ColumnInputs[i]] += tape.Adjoints[(carriedCount + i) * Width + lane];
            }
        }

        for (int feature = 0; feature < featureCount; feature++)
        {
            plane[1 + carriedCount + feature] += donor.Weight * inputSlopes[feature];
        }

        for (int i = 0; i < forecastSlopes.Length; i++)
        {
            forecastSlopes[i] += donor.Weight * donor.Gains[i] * inputSlopes[featureCount + i];
        }
    }

    /// <summary>Passes the forecasts' slopes on to the features, and turns the value at the point into an intercept.</summary>
    private void Finish(double[] plane, double[] point, Forecast[] forecasts, double[] forecastSlopes)
    {
        foreach ((Forecast forecast, double slope) in forecasts.Zip(forecastSlopes))
        {
            foreach ((int feature, double weight) in forecast.Mean.Inputs.Zip(forecast.Mean.Weights))
            {
                plane[1 + circuit.CarriedCount + feature] += slope * weight;
            }
        }

        for (int term = 1; term < plane.Length; term++)
        {
            plane[0] -= plane[term] * point[term];
        }

        if (!Numerics.Lanes.AllFinite(plane))
        {
            throw new SolverException("a period's program");
        }
    }
}
