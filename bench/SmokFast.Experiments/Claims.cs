namespace SmokFast.Experiments;

/// <summary>The paper's claims, each judged by a stated test on this run's results.</summary>
internal static class Claims
{
    public static string Table(Sweep[] sweeps, LargeInstance large, ShipmentStudy shipment)
    {
        (SweepPoint[] stages, SweepPoint[] sizes, SweepPoint[] wider) = (
            sweeps[0].Points,
            sweeps[1].Points,
            [.. sweeps[2].Points, .. sweeps[3].Points]
        );
        static string Span(IEnumerable<double> values, string format = "0.0") =>
            $"{values.Where(double.IsFinite).Min().ToString(format, null)} to {values.Where(double.IsFinite).Max().ToString(format, null)}";
        static double[] Gaps(SweepPoint[] points) =>
            [.. points.SelectMany(point => new[] { point.Gap(point.Smok.Loss), point.Gap(point.Mok.Loss) })];
        static string[] Row(string claim, bool holds, string evidence) =>
            [claim, holds ? "holds" : "**does not hold**", evidence];
        string[] Leads(string claim, params (string Method, string Other)[] pairs)
        {
            (double Mean, double Margin)[] leads = Array.ConvertAll(pairs, pair =>
                shipment.Lead(pair.Method, pair.Other)
            );
            string verdict =
                leads.All(lead => lead.Mean > lead.Margin) ? "holds"
                : leads.Any(lead => lead.Mean < -lead.Margin) ? "**does not hold**"
                : "too close to call";
            return
            [
                claim,
                verdict,
                string.Join(
                    "; ",
                    pairs.Zip(leads, (pair, lead) => $"{pair.Method} − {pair.Other}: {lead.Mean:F0} ± {lead.Margin:F0}")
                ),
            ];
        }

        double[] atoms = [.. stages.Concat(wider).Select(point => (double)point.Smok.Atoms)],
            longest = shipment.Seconds.Values.Last();
        string[] inTime = [.. ShipmentStudy.Methods.Where((_, m) => double.IsFinite(longest[m]))];
        return Markdown.Table(
            ["The paper's claim", "Here", "Evidence"],
            [
                Row(
                    "SMOK and MOK come close to the optimum (taken as within 5%)",
                    Gaps(stages).Max() < 5,
                    $"{Span(Gaps(stages))}% above it for T = 2 to 5"
                ),
                Row(
                    "Affine decision rules do very poorly (over 20% above)",
                    stages.All(point => !(point.Gap(point.Adr) < 20)),
                    $"{Span(stages.Select(point => point.Gap(point.Adr)), "0")}% above, when the rule itself must keep the constraints"
                ),
                Row(
                    "So kernels are needed on this problem (an affine rule cannot match SMOK)",
                    stages.All(point => point.Affine > point.Smok.Loss),
                    $"trained through the projection, an affine rule is {Span(stages.Select(point => point.Gap(point.Affine)), "0.0#")}% above"
                ),
                Row("SMOK keeps fewer than 15 atoms", atoms.Max() < 15, $"{Span(atoms, "0")} with P2 as tuned here"),
                Row(
                    "Its size does not grow with N (under twice that at N = 1,000)",
                    sizes[^1].Smok.Atoms < 2 * sizes[Math.Min(2, sizes.Length - 1)].Smok.Atoms,
                    $"{string.Join(", ", sizes.Select(point => point.Smok.Atoms))} atoms"
                ),
                Row(
                    "For large N, SMOK is faster than MOK, for a step and to evaluate",
                    sizes[^1].Smok.StepMicroseconds < sizes[^1].Mok.StepMicroseconds
                        && sizes[^1].Smok.EvaluationMilliseconds < sizes[^1].Mok.EvaluationMilliseconds,
                    $"{sizes[^1].Mok.StepMicroseconds / sizes[^1].Smok.StepMicroseconds:F0}× and {sizes[^1].Mok.EvaluationMilliseconds / sizes[^1].Smok.EvaluationMilliseconds:F0}× at N = {sizes[^1].Value}"
                ),
                Row(
                    "Accuracy does not worsen with q or r (within 2 points)",
                    Gaps(wider).Max() < Gaps(wider[..1]).Max() + 2,
                    $"{Span(Gaps(wider))}% above the optimum"
                ),
                Row(
                    "On the large instance SMOK beats MOK",
                    large.Smok.Loss < large.Mok.Loss,
                    $"{large.Smok.Loss:F1} and {large.Mok.Loss:F1}"
                ),
                double.IsNaN(large.NeighbourLoss)
                    ? ["There both beat SAA-knn", "not measured", "SAA-knn ran out of time"]
                    : Row(
                        "There both beat SAA-knn",
                        Math.Max(large.Smok.Loss, large.Mok.Loss) < large.NeighbourLoss,
                        $"SAA-knn about {large.NeighbourLoss:F1}, from {large.NeighbourPaths} paths"
                    ),
                Leads("On shipment SMOK and MOK beat SRO", ("smok", "sro"), ("mok", "sro")),
                Leads(
                    "They beat the neighbour methods",
                    ("smok", "saa-knn"),
                    ("smok", "sro-knn"),
                    ("mok", "saa-knn"),
                    ("mok", "sro-knn")
                ),
                Leads("MOK earns more than SMOK", ("mok", "smok")),
                Leads("SRO beats the neighbour methods", ("sro", "saa-knn"), ("sro", "sro-knn")),
                Row(
                    "SMOK stays tractable as N grows, and the robust methods do not",
                    inTime.Contains("smok") && !inTime.Contains("sro") && !inTime.Contains("sro-knn"),
                    $"within the budget at N = {shipment.Seconds.Keys.Last()}: {string.Join(", ", inTime)}"
                ),
            ],
            numeric: false
        );
    }
}
