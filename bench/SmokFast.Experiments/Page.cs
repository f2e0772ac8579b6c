using System.Diagnostics;
using SmokFast.Benchmarks;

namespace SmokFast.Experiments;

/// <summary>Runs the paper's experiments, and writes the page that sets the results beside the paper's.</summary>
internal static class Page
{
    /// <summary>From an independent dynamic program; the one here must agree with them.</summary>
    private static readonly (int Stages, double Cost)[] KnownOptima =
    [
        (2, 21.8),
        (3, 42.5),
        (4, 83.0),
        (5, 123.2),
        (10, 488.3),
    ];

    public static int Write(string folder, bool quick)
    {
        var clock = Stopwatch.StartNew();
        double grid = quick ? 1 : 0.25;
        InventoryOptimum optimum = new(10, relaxed: false, grid),
            bound = new(5, relaxed: true, grid);
        if (
            KnownOptima.Any(known =>
                !(Math.Abs(optimum.Expected(known.Stages) / known.Cost - 1) < (quick ? 0.01 : 0.003))
                || (known.Stages <= 5 && bound.Expected(known.Stages) > optimum.Expected(known.Stages) + 1e-6)
            )
        )
        {
            Console.Error.WriteLine(
                $"The dynamic program is wrong: {string.Join(", ", KnownOptima.Select(known => optimum.Expected(known.Stages)))}"
            );
            return 1;
        }

        (LargeInstance shared, LargeInstance literal) = (
            LargeInstance.Run(optimum, literal: false, quick),
            LargeInstance.Run(optimum, literal: true, quick)
        );
        (Sweep[] sweeps, var shipment) = (Sweep.RunAll(optimum, quick), new ShipmentStudy(quick));
        Directory.CreateDirectory(Path.Combine(folder, "figures"));
        static string FigureOf(Sweep sweep) =>
            $"figures/inventory-{sweep.Title.ToLowerInvariant().Replace(' ', '-')}.svg";
        Array.ForEach(sweeps, sweep => Figures.Save(Path.Combine(folder, FigureOf(sweep)), sweep));
        Figures.Save(Path.Combine(folder, "figures/shipment.svg"), shipment);
        File.WriteAllText(
            Path.Combine(folder, "experiments.md"),
            $"""
            # The paper's experiments

            `bench/experiments` writes this page. It took {clock.Elapsed.TotalMinutes:F0} minutes on {Environment.ProcessorCount} cores ({Processor.Name}).
            `bench/experiments --quick` runs the same code on tiny instances, into a temporary folder.
            The methods are described under [`compare`](commands.md#compare).

            ## Which claims hold

            {Claims.Table(sweeps, shared, shipment)}

            ## What cannot be compared

            - The paper gives α only as "close to 50". Here every α is 50, so losses are comparable only roughly.
            - For T = q = r = 10 it states L = 150 and ℓ = 200, under which no limit ever binds and the optimum is about 11. Its 491.30 lies near the
              optimum of the instance whose totals equal the one-supplier problem (L = 15, ℓ = 20). Both are run below.
            - Its shipment data is not given. The generator here follows Bertsimas and Kallus (2020) and is on another scale: compare rankings, not profits.
            - Its times come from Python on an i7-8557U. Ours include tuning, and solve the linear programs with GLOP.
            - Its figures were not available, so the sweeps are set beside its text. SMOK and MOK here work in standardized units, from a constant start.
            - Each inventory figure comes from one training set and one seed.

            ## The optimum and the lower bound

            Expected costs, by a dynamic program over the stock and the previous order on a grid of {grid}. The bound is the appendix's relaxation, which drops
            0 ≤ u ≤ 150. The appendix solves it in closed form for T = 2; here the same program solves it for each T.

            {Markdown.Table(
                ["T", "Optimum", "Lower bound"],
                KnownOptima.Select(known =>
                    (string[])
                        [
                            $"{known.Stages}",
                            $"{optimum.Expected(known.Stages):F2}",
                            known.Stages <= 5 ? $"{bound.Expected(known.Stages):F2}" : "",
                        ]
                )
            )}

            ## Inventory with T = q = r = 10

            2,000 training paths and 10,000 test paths. The optimum is taken over the test paths' own values of x. SAA-knn meets the first {shared.NeighbourPaths} test paths,
            and its loss is the default method's plus the mean difference between the two on those.

            With the limits shared among the suppliers:

            {shared.Table(withPaper: true)}

            With the literal limits, where only the noise is left to pay for:

            {literal.Table(withPaper: false)}

            ### Why SMOK is further from the optimum than the paper's 491.3

            The ten markets cause it, and not the ten suppliers or stages. With the same paths and each stage's demands added up into one column, the optimum is the
            same, and SMOK reaches the paper's figure. These runs are `smokfast train --method smok` on another draw, with 20,000 test paths and an optimum of 480.2;
            `bench/experiments` does not repeat them.

            | Markets | Settings | Loss | Above the optimum | Atoms |
            | --: | --- | --: | --: | --: |
            | 1 | tuned | 491.1 | +2.3% | 91 |
            | 10 | tuned | 509.8 | +6.2% | 200 |
            | 10 | a kernel four times as wide | 515.8 | +7.4% | 200 |
            | 10 | twice as wide, 40 atoms, and ten times the epochs | 505.0 | +5.2% | 40 |
            | 10 | twice as wide, 40 atoms, and diminishing steps | 506.8 | +5.5% | 40 |

            The paper's kernel has one bandwidth for all that has been seen, which at the last stage is x and 90 demands. Only x and the sum of the demands matter, so the
            likely mechanism is that the other directions make every path look new, fill the dictionary, and pass their noise on to the orders. Sharing the totals among ten
            markets also makes each column three times noisier, beside its spread, than the paper's 50x + ε. Closing the gap takes a kernel that weighs its inputs, or
            the stock as an input. `auto` has both; `smok` stays the paper's algorithm.

            ## Inventory sweeps

            T = 3, N = 2,000 and q = r = 1 unless varied, with 100,000 test paths. Percentages are above the optimum. ADR has 8 seconds. The paper reports
            about 4,000 µs for a step of SMOK, and under 500 ms to evaluate 1,000 paths.

            {string.Join(
                "\n\n",
                sweeps.Select(sweep =>
                    $"### {sweep.Title}\n\n{sweep.Table()}\n\n![Loss, convergence, atoms and times as {sweep.Symbol} varies]({FigureOf(sweep)})"
                )
            )}

            ## Shipment planning

            Mean profit over {shipment.Sets} independent training sets (the paper: 100), each followed by its own 100 test paths, so rows are not comparable with each other.
            ε is {ShipmentStudy.Radius}; k is 2√N for saa-knn and √N for sro-knn.

            {shipment.ProfitTable()}

            The paper's, with the better of its two values of ε:

            | N | SRO | SRO-knn | SAA-knn | MOK | SMOK |
            | --- | --: | --: | --: | --: | --: |
            | 100 | 160,007 | 158,672 | 156,640 | 161,537 | 160,737 |
            | 200 | 160,221 | 159,137 | 156,912 | 164,050 | 163,039 |
            | 300 | 160,431 | 159,656 | 157,670 | 164,861 | 163,704 |

            Seconds to train and to decide 100 paths:

            {shipment.TimeTable()}

            The paper's, with ε = 100:

            | N | SRO | SRO-knn | SAA-knn | MOK | SMOK |
            | --- | --: | --: | --: | --: | --: |
            | 100 | 8 | 30 | 4 | 38 | 150 |
            | 300 | 19 | 125 | 4 | 46 | 240 |
            | 1000 | 74 | 772 | 10 | 65 | 255 |
            | 5000 | 559 | 54,000 | 54 | 288 | 252 |

            ![Profit and time as N varies](figures/shipment.svg)

            """
        );
        return 0;
    }
}
