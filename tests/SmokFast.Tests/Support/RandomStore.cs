using System.Globalization;
using Google.OrTools.LinearSolver;

namespace SmokFast.Tests;

/// <summary>
/// A drawn home with a battery, whose prices and loads end after some periods, and its optimum by a program that shares no code
/// with the engine.
/// </summary>
internal sealed class RandomStore
{
    private readonly double power;
    private readonly double room;
    private readonly double kept;
    private readonly double opening;
    private readonly double sellingShare;
    private readonly double peakCharge;
    private readonly double fee;
    private readonly double least;
    private readonly bool isExclusive;

    /// <param name="random">Draws it.</param>
    /// <param name="hasChoices">Whether it may have a fee, a least power, and prices below zero with a yes/no mode.</param>
    public RandomStore(Random random, bool hasChoices)
    {
        double Draw(double low, double high) => Math.Round(random.Between(low, high), 2);
        double Maybe(bool may, double low, double high) => may && random.Next(2) == 0 ? Draw(low, high) : 0;
        (power, room, kept, sellingShare) = (Draw(1, 3), Draw(2, 8), Draw(0.8, 1), Draw(0, 1));
        opening = Draw(0, room);
        peakCharge = Maybe(true, 1, 30);
        fee = Maybe(hasChoices, 1, 5);
        least = Maybe(hasChoices, 0.3, 1);
        isExclusive = Maybe(hasChoices, 1, 1) > 0;
        Periods = random.Next(2, hasChoices ? 7 : 16);
        Prices = [.. Enumerable.Range(0, Periods).Select(_ => Draw(isExclusive ? -8 : 1, 20))];
        Loads = [.. Enumerable.Range(0, Periods).Select(_ => Draw(-2, 4))];

        // What charging at full power can reach, so that the deadline is kept only by starting in time.
        Needs = new double[Periods];
        int deadline = random.Next(Periods);
        Needs[deadline] =
            Math.Floor(100 * Draw(0, 1) * Math.Min(opening + kept * power * (deadline + 1), room - 1)) / 100;
    }

    public int Periods { get; }

    public double[] Prices { get; }

    public double[] Loads { get; }

    public double[] Needs { get; }

    /// <summary>The problem file, with all its costs multiplied by some factor.</summary>
    public string Text(double currency = 1) =>
        string.Create(
            CultureInfo.InvariantCulture,
            $$"""
            stages = "ongoing"
            minimize = "{{currency}} * (price * (max(grid, 0) - {{sellingShare}} * max(-grid, 0)) + {{peakCharge}} * (peak - lag(peak)) + if(charge > 0, {{fee}}, 0))"
            constraints = ["level >= need"{{(
                isExclusive ? $", 'charge <= {power} * mode', 'discharge <= {power} * (1 - mode)'" : ""
            )}}]

            [uncertain]
            price = { ahead = {{Periods}} }
            load = { ahead = {{Periods}} }
            need = { ahead = {{Periods}} }

            [decisions]
            charge = { min = 0, max = {{power}} }
            discharge = { min = 0, max = {{power}}{{(least > 0 ? $", min_if_positive = {least}" : "")}} }
            {{(isExclusive ? "mode = { min = 0, max = 1, integer = true }" : "")}}

            [states]
            level = { equals = "lag(level) + {{kept}} * charge - discharge / {{kept}}", min = 0, max = {{room}}, initial = {{opening}} }
            grid = { equals = "load + charge - discharge" }
            peak = { equals = "max(lag(peak), grid)" }
            """
        );

    /// <summary>A period's values. After the last nothing costs anything.</summary>
    public double[] ValuesAt(int period) =>
        period < Periods ? [Prices[period], Loads[period], Needs[period]] : [0, 0, 0];

    public double Optimum()
    {
        const double Most = 10;
        using Solver solver = Solver.CreateSolver("SCIP");
        Variable peak = solver.MakeNumVar(0, Most, "");
        LinearExpr cost = peakCharge * peak;
        LinearExpr level = new LinearExpr() + opening;
        for (int period = 0; period < Periods; period++)
        {
            Variable[] flows = solver.MakeNumVarArray(4, 0, Most);
            Variable[] choices = solver.MakeBoolVarArray(3);
            (Variable charge, Variable discharge, Variable bought, Variable sold) = (
                flows[0],
                flows[1],
                flows[2],
                flows[3]
            );
            (Variable charges, Variable discharges, Variable buys) = (choices[0], choices[1], choices[2]);
            level += kept * charge - discharge / kept;
            solver.Add(level >= Needs[period]);
            solver.Add(level <= room);
            solver.Add(bought - sold == Loads[period] + charge - discharge);
            solver.Add(bought <= Most * buys);
            solver.Add(sold <= Most * (1 - buys));
            solver.Add(bought <= peak);
            solver.Add(charge <= power * charges);
            solver.Add(discharge <= power * discharges);
            solver.Add(discharge >= least * discharges);
            solver.Add(charges + discharges <= (isExclusive ? 1 : 2));
            cost += Prices[period] * (bought - sellingShare * sold) + fee * charges;
        }

        solver.Minimize(cost);
        using var exact = new MPSolverParameters();
        exact.SetDoubleParam(MPSolverParameters.DoubleParam.RELATIVE_MIP_GAP, 0);
        Assert.Equal(Solver.ResultStatus.OPTIMAL, solver.Solve(exact));
        return solver.Objective().Value();
    }
}
